import type { Command } from "commander";

export function addEventsCommands(_program: Command): void {}
