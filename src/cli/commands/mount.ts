import type { Command } from "commander";

export function addMountCommands(_program: Command): void {}
