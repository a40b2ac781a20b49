export { countInputTokens, countTokens, type TokenCount } from "./count.ts";
