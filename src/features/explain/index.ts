// What other features may use of explanations. They import nothing else from this folder.

export { causesOfDay } from "./day.ts";
