import type { Command } from "commander";

export function addLogsCommands(_program: Command): void {}
