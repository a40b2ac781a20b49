import { z } from "zod";
import { ROLES } from "../platform/access/caller.ts";
import { instantSchema } from "../platform/schemas.ts";

export const whoamiSchema = z.object({
  actor: z.string().describe("The name that the audit log gives it"),
  role: z.enum(ROLES),
  tenant_id: z.string().nullable().describe("Null for a caller that sees every tenant"),
  person: z
    .object({
      name: z.string(),
      expires_at: instantSchema,
      grant_id: z.string().describe("The grant in use. The header Spanledger-As chooses another"),
      grants: z.array(z.object({ id: z.string(), role: z.enum(ROLES), tenant_id: z.string().nullable() })),
    })
    .optional()
    .describe("For someone who is signed in by single sign-on"),
});
