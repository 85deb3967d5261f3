import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { stripVTControlCharacters } from "node:util";
import * as v from "valibot";
import { CliError } from "../../local/failure.ts";
import { writePrivateJson } from "../../local/private-file.ts";
import { readOptionalTextFile } from "../../local/text-file.ts";
import { interruption } from "../interrupt.ts";
import { wantsJson } from "../output.ts";
import type { WranglerConfig } from "./worker-config.ts";

const WRANGLER = join(dirname(createRequire(import.meta.url).resolve("wrangler/package.json")), "bin/wrangler.js");
const uploadSchema = v.object({
  type: v.literal("deploy"),
  version_id: v.string(),
  targets: v.optional(v.array(v.string()), []),
});

const failureSchema = v.object({ type: v.literal("command-failed"), code: v.number() });

/** What to do about an error of Cloudflare's API, by its code. */
const ADVICE = new Map([
  [
    10000,
    'An API token needs the permissions of the template "Edit Cloudflare Workers", and Queues: Edit. ' +
      "docs/guides/deploy.md lists them.",
  ],
  [10042, "Turn on R2 for the account, in Cloudflare's dashboard."],
  [
    10063,
    "Cloudflare takes no Worker until the account has a workers.dev subdomain, even one that will not be served " +
      "there. Register one at https://dash.cloudflare.com/?to=/:account/workers/onboarding.",
  ],
]);

export interface Outcome {
  ok: boolean;
  stdout: string;
  /** Both streams. */
  output: string;
  /** The code of the API error that ended the command. */
  errorCode?: number;
}

export function wranglerFailed(args: string[], { output, errorCode }: Outcome): CliError {
  const said = output.trim() === "" ? "." : `:\n${output.trim()}`;
  const advice = ADVICE.get(errorCode ?? 0) ?? "Fix the cause.";
  return new CliError(`"wrangler ${args.join(" ")}" failed${said}\n${advice} Then run this again: it carries on.`);
}

/** Parses the JSON in a command's output, which may have notices before it. */
export function jsonOf<Value>(args: string[], outcome: Outcome, schema: v.GenericSchema<unknown, Value>): Value {
  const json = /^(\{|\[\s*[{\]])[\s\S]*/m.exec(outcome.stdout)?.[0];
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), json);
  if (outcome.ok && parsed.success) return parsed.output;
  throw wranglerFailed(args, outcome);
}

/** Finds one of the JSON lines that wrangler writes for programs, also when it has the terminal. */
function findRecord<Value>(records: string[], schema: v.GenericSchema<unknown, Value>): Value | undefined {
  const parsed = records.map((line) => v.safeParse(v.pipe(v.string(), v.parseJson(), schema), line));
  return parsed.find((each) => each.success)?.output;
}

/** The packaged wrangler, working in a private folder that is removed afterwards. */
export class Wrangler implements AsyncDisposable {
  readonly #folder: string;
  #runs = 0;

  private constructor(folder: string) {
    this.#folder = folder;
  }

  static async open(): Promise<Wrangler> {
    return new Wrangler(await mkdtemp(join(tmpdir(), "selvedge-deploy-")));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await rm(this.#folder, { recursive: true, force: true });
  }

  async configure(config: WranglerConfig): Promise<void> {
    await writeFile(join(this.#folder, "wrangler.json"), JSON.stringify(config));
  }

  /** With `attached`, wrangler has the terminal, so that it can ask before it replaces a DNS record. */
  async run(args: string[], { attached = false } = {}): Promise<Outcome & { records: string[] }> {
    const recordsFile = join(this.#folder, `output-${this.#runs++}.jsonl`);
    const child = spawn(process.execPath, [WRANGLER, ...args, "--config", "wrangler.json"], {
      cwd: this.#folder,
      signal: interruption(),
      stdio: attached ? ["inherit", wantsJson() ? process.stderr : "inherit", "inherit"] : ["ignore", "pipe", "pipe"],
      env: {
        ...process.env,
        CLOUDFLARE_ENV: undefined,
        WRANGLER_LOG: "log",
        WRANGLER_HIDE_BANNER: "true",
        WRANGLER_NO_SKILLS_UPDATE_PROMPTS: "true",
        WRANGLER_OUTPUT_FILE_PATH: recordsFile,
      },
    });
    const streams = [child.stdout, child.stderr].map(async (stream) => (stream ? text(stream) : ""));
    const [[code], ...texts] = await Promise.all([once(child, "close"), ...streams]);
    const [stdout = "", stderr = ""] = texts.map(stripVTControlCharacters);
    const records = (await readOptionalTextFile(recordsFile))?.split("\n") ?? [];
    const errorCode = findRecord(records, failureSchema)?.code;
    return { ok: code === 0, stdout, output: stdout + stderr, errorCode, records };
  }

  async must(args: string[], options?: { attached: boolean }): Promise<{ records: string[] }> {
    const outcome = await this.run(args, options);
    if (!outcome.ok) throw wranglerFailed(args, outcome);
    return outcome;
  }

  /** Uploads the Worker, with `secrets` in the same version, and gives its addresses. Other secrets stay as they are. */
  async upload(secrets: Record<string, string>): Promise<string[]> {
    const hasSecrets = Object.keys(secrets).length > 0;
    if (hasSecrets) await writePrivateJson(join(this.#folder, "secrets.json"), secrets);
    // By default a running Durable Object keeps its old secrets for five minutes, and would go on using a leaked key.
    const withSecrets = ["--secrets-file", "secrets.json", "--durable-objects-code-update-mode", "immediate"];
    const { records } = await this.must(["deploy", ...(hasSecrets ? withSecrets : [])], { attached: true });
    const upload = findRecord(records, uploadSchema);
    if (upload) return upload.targets;
    // Wrangler exits with 0 when one of its questions is answered with no.
    throw new CliError("Wrangler did not upload the Worker.");
  }
}
