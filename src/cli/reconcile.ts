import type { Command } from "commander";

export function addReconcileCommands(_program: Command): void {}
