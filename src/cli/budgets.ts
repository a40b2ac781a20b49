import type { Command } from "commander";

export function addBudgetsCommands(_program: Command): void {}
