import type { Command } from "commander";
import { addDestinationCommands } from "../events/destinations.ts";
import { addRuleCommands } from "../events/rules.ts";
import { addUndeliveredCommands } from "../events/undelivered.ts";

export function addEventsCommands(program: Command): void {
  addDestinationCommands(program);
  const events = program
    .command("events")
    .description("send a bucket's changes to destinations, and handle failed deliveries");
  addRuleCommands(events);
  addUndeliveredCommands(events);
}
