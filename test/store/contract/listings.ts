import { beforeAll, expect, test } from "vitest";

const NAMES = ["a", "a b/1", "a b/2", "a+b", "b%20/1", "b/1", "b/2", "b/c/3", "c-1", "c-2", "é/1", "\uff5e", "😀"];
const KEYS = NAMES.map((name) => `list/${name}`);

export function listingContract(open) {
  beforeAll(() => Promise.all(KEYS.map((key) => open().put(key))));

  /** Every key and folder, by a listing whose next request `follow` works out. */
  async function paged(operation, input, follow) {
    const names = [];
    for (let more = {}; more; ) {
      const page = await open().s3[operation]({ Prefix: "list/", ...input, ...more });
      const found = [...(page.Contents ?? page.Versions ?? []), ...(page.CommonPrefixes ?? [])];
      expect(found.length).toBeLessThanOrEqual(input.MaxKeys);
      names.push(...found.map(({ Key, Prefix }) => (Key ?? Prefix).slice("list/".length)));
      more = page.IsTruncated && follow(page);
    }
    return names;
  }

  const LISTINGS = {
    listObjects: ({ NextMarker }) => ({ Marker: NextMarker }),
    listObjectsV2: ({ NextContinuationToken }) => ({ ContinuationToken: NextContinuationToken }),
    listObjectVersions: (page) => ({ KeyMarker: page.NextKeyMarker, VersionIdMarker: page.NextVersionIdMarker }),
  };

  for (const [operation, follow] of Object.entries(LISTINGS)) {
    test.each([1, 5, 1000])(`${operation} gives each key once, in order, %i a page`, async (MaxKeys) => {
      expect(await paged(operation, { MaxKeys }, follow)).toEqual(NAMES);
    });

    test.each([1, 2, 1000])(`${operation} gives each folder once, %i a page`, async (MaxKeys) => {
      const names = await paged(operation, { MaxKeys, Delimiter: "/" }, follow);
      expect(names.sort()).toEqual(["a", "a b/", "a+b", "b%20/", "b/", "c-1", "c-2", "é/", "\uff5e", "😀"].sort());
    });
  }

  test("a listing starts after any key, under any prefix, by any delimiter", async () => {
    const list = async (input) => {
      const { Contents = [], CommonPrefixes = [] } = await open().s3.listObjectsV2(input);
      return [...Contents.map(({ Key }) => Key), ...CommonPrefixes.map(({ Prefix }) => Prefix)];
    };
    expect(await list({ Prefix: "list/b/", StartAfter: "list/b/1" })).toEqual(["list/b/2", "list/b/c/3"]);
    expect(await list({ Prefix: "list/c", Delimiter: "-" })).toEqual(["list/c-"]);
    expect(await list({ Prefix: "list/a b" })).toEqual(["list/a b/1", "list/a b/2"]);
    expect(await list({ Prefix: "list/nothing" })).toEqual([]);
    expect(await list({ Prefix: "list/", MaxKeys: 0 })).toEqual([]);
  });

  test("a listing says of an object what HEAD does", async () => {
    const { s3 } = open();
    const [{ ETag, Size, LastModified }] = (await s3.listObjectsV2({ Prefix: "list/c-1" })).Contents;
    const head = await s3.headObject({ Key: "list/c-1" });
    expect([ETag, Size, LastModified.toUTCString()]).toEqual([
      head.ETag,
      head.ContentLength,
      head.LastModified.toUTCString(),
    ]);
  });
}
