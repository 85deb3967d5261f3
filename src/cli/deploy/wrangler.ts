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

export interface Outcome {
  ok: boolean;
  stdout: string;
  /** Both streams. */
  output: string;
}

export function wranglerFailed(args: string[], { output }: Outcome): CliError {
  const said = output.trim() === "" ? "." : `:\n${output.trim()}`;
  return new CliError(`"wrangler ${args.join(" ")}" failed${said}\nMend the cause and run this again: it carries on.`);
}

/** Parses the JSON in a command's output, which may have notices before it. */
export function jsonOf<Value>(args: string[], outcome: Outcome, schema: v.GenericSchema<unknown, Value>): Value {
  const json = /^(\{|\[\s*[{\]])[\s\S]*/m.exec(outcome.stdout)?.[0];
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), json);
  if (outcome.ok && parsed.success) return parsed.output;
  throw wranglerFailed(args, outcome);
}

/** The packaged wrangler, working in a private folder that is removed afterwards. */
export class Wrangler implements AsyncDisposable {
  readonly #folder: string;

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
  async run(args: string[], { attached = false } = {}): Promise<Outcome> {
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
        WRANGLER_OUTPUT_FILE_PATH: join(this.#folder, "output.jsonl"),
      },
    });
    const streams = [child.stdout, child.stderr].map(async (stream) => (stream ? text(stream) : ""));
    const [[code], ...texts] = await Promise.all([once(child, "close"), ...streams]);
    const [stdout = "", stderr = ""] = texts.map(stripVTControlCharacters);
    return { ok: code === 0, stdout, output: stdout + stderr };
  }

  async must(args: string[], options?: { attached: boolean }): Promise<void> {
    const outcome = await this.run(args, options);
    if (!outcome.ok) throw wranglerFailed(args, outcome);
  }

  /** Uploads the Worker, with `secrets` in the same version, and gives its addresses. Other secrets stay as they are. */
  async upload(secrets: Record<string, string>): Promise<string[]> {
    const hasSecrets = Object.keys(secrets).length > 0;
    if (hasSecrets) await writePrivateJson(join(this.#folder, "secrets.json"), secrets);
    await this.must(["deploy", ...(hasSecrets ? ["--secrets-file", "secrets.json"] : [])], { attached: true });
    for (const line of (await readOptionalTextFile(join(this.#folder, "output.jsonl")))?.split("\n") ?? []) {
      const upload = v.safeParse(v.pipe(v.string(), v.parseJson(), uploadSchema), line);
      if (upload.success) return upload.output.targets;
    }
    // Wrangler exits with 0 when one of its questions is answered with no.
    throw new CliError("Wrangler did not upload the Worker.");
  }
}
