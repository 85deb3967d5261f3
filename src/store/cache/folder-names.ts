import { isUpgrading } from "../../base/durable/calls.ts";
import type { ObjectSummary } from "../objects.ts";
import type { FolderAnswer, FolderQuery, Listing, ListQuery, LocatedObject } from "../store.ts";
import { Answers } from "./answers.ts";
import { hasExpired, type Target } from "./names.ts";
import type { Question, Questions, Resolved } from "./questions.ts";

const MIB = 1024 * 1024;

/** What the Catalog said of a folder: some keys, with the bytes of those that are inline, and if it is small, all of them. */
interface Folder {
  sequence: number;
  keys: string[];
  found: LocatedObject[];
  index?: LocatedObject[];
}

const folders = new Answers<Folder>({ maxSize: 10 * MIB, maxEntrySize: 4 * MIB });
const tables = new WeakMap<LocatedObject[], Map<string, LocatedObject>>();

function tableOf(objects: LocatedObject[]): Map<string, LocatedObject> {
  const table = tables.get(objects) ?? new Map(objects.map((object) => [object.key, object]));
  tables.set(objects, table);
  return table;
}

/**
 * The names under a site's root in a native bucket, for one request. They come as one index, which one call confirms.
 * In a folder that is too large for that, one call answers for all the keys that a path may need.
 */
export class FolderNames {
  private constructor(
    private readonly prefix: string,
    private readonly resolved: Resolved<Folder>,
  ) {}

  /**
   * Undefined while the Catalog runs a release that has no index.
   *
   * @param neededKeys Called only if the cached index cannot answer.
   */
  static async of(
    questions: Questions,
    read: (query: FolderQuery) => Promise<FolderAnswer>,
    prefix: string,
    neededKeys: () => string[],
  ): Promise<FolderNames | undefined> {
    const questionFor = (name: string, whole?: Folder): Question<Folder> => ({
      answers: folders,
      name,
      sharedAs: "folder1",
      isAboutManyKeys: true,
      async ask(old = whole) {
        const keys = neededKeys();
        const known = old && { sequence: old.sequence, hasIndex: old.index !== undefined };
        const { sequence, found, index } = await read({ prefix, keys, known });
        if (!found && old) return { ...old, sequence };
        return { sequence, keys, found: found ?? [], index: index === undefined ? undefined : JSON.parse(index) };
      },
    });
    try {
      const whole = await questions.resolve(questionFor(JSON.stringify([prefix])));
      const keys = whole.value.index ? [] : neededKeys();
      if (keys.every((key) => whole.value.keys.includes(key))) return new FolderNames(prefix, whole);
      return new FolderNames(prefix, await questions.resolve(questionFor(JSON.stringify([prefix, keys]), whole.value)));
    } catch (error) {
      if (isUpgrading(error)) return undefined;
      throw error;
    }
  }

  /** Undefined for a key of which the answer says nothing. */
  find(key: string): Resolved<Target> | undefined {
    const { keys, found, index } = this.resolved.value;
    const objects = keys.includes(key) ? found : key.startsWith(this.prefix) ? index : undefined;
    if (!objects) return undefined;
    const target = tableOf(objects).get(key) ?? null;
    return hasExpired(target) ? undefined : { ...this.resolved, value: target };
  }

  /** Answers the listing of one entry, with which a site asks whether a folder exists. */
  first({ prefix, delimiter, after, limit }: ListQuery): Resolved<Listing<ObjectSummary>> | undefined {
    const { index } = this.resolved.value;
    if (!index || limit !== 1 || delimiter || after || !prefix.startsWith(this.prefix)) return undefined;
    const [first, second] = index.filter((object) => object.key.startsWith(prefix) && !hasExpired(object));
    const entries = first ? [{ key: first.key, size: first.size, etag: first.etag, modified: first.modified }] : [];
    return { ...this.resolved, value: { entries, folders: [], next: first && second && { after: first.key } } };
  }
}
