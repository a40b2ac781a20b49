import { z } from "zod";

export const alertsConfig = z.strictObject({}).prefault({});
