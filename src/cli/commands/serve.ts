import type { Command } from "commander";
import { examples } from "../output.ts";
import { wholeNumber } from "../quantities.ts";
import type { ServeFlags } from "../serve/serve.ts";

/** Collects the values of an option that may be repeated. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function addServeCommands(program: Command): void {
  program
    .command("serve")
    .description("run Selvedge on this machine, on workerd")
    .option("--port <port>", "the port on 127.0.0.1; 0 takes any free one", wholeNumber(0, 65_535), 8787)
    .option("--data <folder>", "where objects, secrets and credentials are kept", ".selvedge")
    .option("--zone <file>", "DNS records for sites, read again when the file changes (default: DATA/zone.txt)")
    .option("--var <NAME=VALUE>", "a setting; may be repeated", repeated)
    .addHelpText(
      "after",
      examples("selvedge serve", "selvedge serve --port 9000 --data ./store --var AUTH_TTL_SECONDS=5"),
    )
    .action(async (flags: ServeFlags) => {
      const { serve } = await import("../serve/serve.ts");
      await serve(flags);
    });
}
