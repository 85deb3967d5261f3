import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import * as v from "valibot";
import { createFolder, lockFolder } from "../../local/data-folder.ts";
import { CliError, EXIT } from "../../local/failure.ts";
import { readPrivateJson, writePrivateJson } from "../../local/private-file.ts";
import { type Choices, choicesSchema } from "./choices.ts";
import type { WranglerConfig } from "./worker-config.ts";

const RESTORE = "Repair it, or restore it from a backup.";

/** What one deployment keeps on the operator's machine. */
export class DeploymentFolder {
  readonly path: string;
  readonly secretsFile: string;
  readonly credentialsFile: string;
  readonly #choicesFile: string;

  constructor(folder: string) {
    this.path = resolve(folder);
    this.secretsFile = join(this.path, "secrets.json");
    this.credentialsFile = join(this.path, "credentials.json");
    this.#choicesFile = join(this.path, "deployment.json");
    if (existsSync(join(this.path, "layout.json"))) {
      throw new CliError(`${this.path} is a local server's data folder. Choose another with --data.`, EXIT.usage);
    }
  }

  /** Keeps a second run out, which could make other secrets than those that this one sends. */
  async hold(): Promise<Disposable> {
    await createFolder(this.path);
    return lockFolder(this.path);
  }

  readChoices(): Promise<Choices | undefined> {
    return readPrivateJson(this.#choicesFile, choicesSchema, RESTORE);
  }

  async readSecrets(): Promise<Record<string, string>> {
    return (await readPrivateJson(this.secretsFile, v.record(v.string(), v.string()), RESTORE)) ?? {};
  }

  writeChoices(choices: Choices): Promise<void> {
    return writePrivateJson(this.#choicesFile, choices);
  }

  writeSecrets(secrets: Record<string, string>): Promise<void> {
    return writePrivateJson(this.secretsFile, secrets);
  }

  /** For the operator's own wrangler commands. It is never read back. */
  writeConfig(config: WranglerConfig): Promise<void> {
    return writePrivateJson(join(this.path, "wrangler.json"), config);
  }
}
