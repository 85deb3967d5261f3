import { type Command, InvalidArgumentError } from "commander";
import type { ServeFlags } from "../serve/serve.ts";

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError("A port is a number from 0 to 65535.");
  return Number(text);
}

export function addServeCommands(program: Command): void {
  program
    .command("serve")
    .description("run Selvedge on this machine, on workerd")
    .option("--port <port>", "the port on 127.0.0.1; 0 takes any free one", parsePort, 8787)
    .option("--data <folder>", "where objects, secrets and credentials are kept", ".selvedge")
    .option("--zone <file>", "DNS records for sites, read again when the file changes (default: DATA/zone.txt)")
    .option("--var <NAME=VALUE>", "a setting; may be repeated", (pair, pairs: string[] = []) => [...pairs, pair])
    .addHelpText(
      "after",
      "\nExamples:\n  selvedge serve\n  selvedge serve --port 9000 --data ./store --var AUTH_TTL_SECONDS=5",
    )
    .action(async (_flags: unknown, command: Command) => {
      const { serve } = await import("../serve/serve.ts");
      await serve(command.optsWithGlobals<ServeFlags>());
    });
}
