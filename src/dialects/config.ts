import { z } from "zod";

export const attributionConfig = z.strictObject({}).prefault({});
