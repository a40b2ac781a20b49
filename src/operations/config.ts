import { z } from "zod";

export const retentionConfig = z.strictObject({}).prefault({});
