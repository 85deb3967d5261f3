import { hasDotSegment } from "../../base/http/url.ts";
import type { Tally } from "../../protocol/site-rules/lines.ts";
import { INLINE_BYTES } from "../../store/native/pieces.ts";
import type { ReadOptions, StoredObject } from "../../store/store.ts";
import { INDEX } from "../web/resolve.ts";
import type { SharedBucket } from "../web/shared-bucket.ts";
import { HEADERS_FILE, REDIRECTS_FILE, type RuleFile } from "./rule-files.ts";
import type { Root } from "./site.ts";

const NOT_FOUND_PAGE = "404.html";

/** The file that a path stands for. With `slash`, its proper address has one last slash more or less. */
export interface Page {
  object: StoredObject;
  slash?: "add" | "drop";
}

/** A site's files, by their paths under its root. What its key may not read is absent. */
export class SiteContent {
  /** Called when a rule file has to be fetched from R2 or from the data centre's cache. */
  beforeReadingRules: (() => void) | undefined;
  /** The look-ups that were begun ahead, by key. */
  private readonly begun = new Map<string, Promise<StoredObject | undefined>>();

  constructor(
    readonly shared: SharedBucket,
    readonly root: Root,
  ) {}

  /** The name of a folder's page. The bucket's website configuration can change it, and the error page. */
  get index(): string {
    return this.shared.website?.index ?? INDEX;
  }

  get errorPage(): string {
    return this.shared.website?.errorPage ?? NOT_FOUND_PAGE;
  }

  /** Whether a visitor may ask for this path. Rule files are settings, and a dot segment could leave the root. */
  static isServed(path: string): boolean {
    return path !== REDIRECTS_FILE.name && path !== HEADERS_FILE.name && !hasDotSegment(path);
  }

  /** By its whole key. */
  object(key: string): Promise<StoredObject | undefined> | undefined {
    return this.begun.get(key) ?? (this.shared.may("read", { key }) ? this.shared.find(key) : undefined);
  }

  /** Starts to look up a key that will probably be needed, so that an origin is asked for several at once. */
  begin(key: string, readOptions?: ReadOptions): void {
    if (this.begun.has(key) || !this.shared.may("read", { key })) return;
    const finding = this.shared.find(key, readOptions);
    finding.catch(() => {});
    this.begun.set(key, finding);
  }

  /** Lets go of whatever was fetched ahead and has not been read. */
  release(): void {
    for (const finding of this.begun.values()) finding.then((object) => object?.release?.()).catch(() => {});
  }

  /** The keys that `page` tries, in order. */
  keysFor(path: string): string[] {
    const { folder, object } = this.root;
    const { index } = this;
    if (path === "") return object === undefined ? [folder + index] : [folder + index, object];
    const key = folder + path;
    return path.endsWith("/")
      ? [key, key + index, `${key.slice(0, -1)}.html`]
      : [key, `${key}.html`, `${key}/${index}`];
  }

  file(path: string): Promise<StoredObject | undefined> | undefined {
    return this.object(this.root.folder + path);
  }

  async rules<Rules extends { tally: Tally }>(kind: RuleFile<Rules>): Promise<Rules | undefined> {
    const file = await this.file(kind.name);
    if (file && file.info.size > INLINE_BYTES && !this.shared.isMounted && !kind.isParsed(file))
      this.beforeReadingRules?.();
    return file && kind.rulesOf(file);
  }

  /** @param path Decoded, and without its first slash. */
  async page(path: string): Promise<Page | undefined> {
    if (!SiteContent.isServed(path)) return undefined;
    const isFolder = path.endsWith("/");
    for (const [index, key] of this.keysFor(path).entries()) {
      const object = await this.object(key);
      // An empty object with a folder's name only marks the folder.
      if (!object || (isFolder && index === 0 && object.info.size === 0)) continue;
      return index < 2 ? { object } : { object, slash: isFolder ? "drop" : "add" };
    }
    return undefined;
  }
}
