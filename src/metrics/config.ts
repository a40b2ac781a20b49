import { z } from "zod";

export const metricsConfig = z.strictObject({}).prefault({});
