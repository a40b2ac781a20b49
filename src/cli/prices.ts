import type { Command } from "commander";

export function addPricesCommands(_program: Command): void {}
