import { EXIT } from "../local/failure.ts";

/** One Ctrl-C arrives up to three times: from the terminal, from our launcher, and as npm's shell ends. */
const REPEAT_SIGNAL_MS = 1000;

let controller: AbortController | undefined;

/** Aborts on Ctrl-C or SIGTERM, so that a command can clean up. A second signal ends the process at once. */
export function interruption(): AbortSignal {
  if (controller) return controller.signal;
  const first = new AbortController();
  controller = first;
  let firstAt: number | undefined;
  for (const name of ["SIGINT", "SIGTERM"]) {
    process.on(name, () => {
      firstAt ??= performance.now();
      if (performance.now() - firstAt > REPEAT_SIGNAL_MS) process.exit(EXIT.interrupted);
      first.abort();
    });
  }
  return first.signal;
}
