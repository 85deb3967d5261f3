import { hasDotSegment } from "../../base/http/url.ts";
import type { Tally } from "../../protocol/site-rules/lines.ts";
import type { StoredObject } from "../../store/store.ts";
import { INDEX } from "../web/resolve.ts";
import type { SharedBucket } from "../web/shared-bucket.ts";
import { HEADERS_FILE, REDIRECTS_FILE, type RuleFile } from "./rule-files.ts";
import type { Root } from "./site.ts";

export const NOT_FOUND_PAGE = "404.html";

/** The file that a path stands for. With `slash`, its proper address has one last slash more or less. */
export interface Page {
  object: StoredObject;
  slash?: "add" | "drop";
}

/** A site's files, by their paths under its root. What its key may not read is absent. */
export class SiteContent {
  constructor(
    readonly shared: SharedBucket,
    readonly root: Root,
  ) {}

  /** Whether a visitor may ask for this path. Rule files are settings, and a dot segment could leave the root. */
  static isServed(path: string): boolean {
    return path !== REDIRECTS_FILE.name && path !== HEADERS_FILE.name && !hasDotSegment(path);
  }

  /** By its whole key. */
  object(key: string): Promise<StoredObject | undefined> | undefined {
    return this.shared.may("read", { key }) ? this.shared.find(key) : undefined;
  }

  file(path: string): Promise<StoredObject | undefined> | undefined {
    return this.object(this.root.folder + path);
  }

  async rules<Rules extends { tally: Tally }>(kind: RuleFile<Rules>): Promise<Rules | undefined> {
    const file = await this.file(kind.name);
    return file && kind.rulesOf(file);
  }

  /** @param path Decoded, and without its first slash. */
  async page(path: string): Promise<Page | undefined> {
    if (!SiteContent.isServed(path)) return undefined;
    if (path === "") {
      const { object: key } = this.root;
      const object = (await this.file(INDEX)) ?? (key === undefined ? undefined : await this.object(key));
      return object && { object };
    }
    const isFolder = path.endsWith("/");
    const exact = await this.file(path);
    if (exact && (!isFolder || exact.info.size > 0)) return { object: exact };
    const object = await this.file(isFolder ? path + INDEX : `${path}.html`);
    if (object) return { object };
    const other = await this.file(isFolder ? `${path.slice(0, -1)}.html` : `${path}/${INDEX}`);
    return other && { object: other, slash: isFolder ? "drop" : "add" };
  }
}
