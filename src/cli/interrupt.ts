import { EXIT } from "./failure.ts";

let controller: AbortController | undefined;

/** Aborts on Ctrl-C or SIGTERM, so that a command can tidy up. A second one ends the process at once. */
export function interruption(): AbortSignal {
  if (controller) return controller.signal;
  const first = new AbortController();
  controller = first;
  for (const name of ["SIGINT", "SIGTERM"]) {
    process.on(name, () => (first.signal.aborted ? process.exit(EXIT.interrupted) : first.abort()));
  }
  return first.signal;
}
