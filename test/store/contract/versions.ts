import { expect, test } from "vitest";
import { refusal } from "./bucket.ts";

export function versionContract(open) {
  test("each version can be read, listed, copied and deleted, behind a delete marker too", async () => {
    const { put, get, s3, name } = open();
    const Key = "a b";
    const [one, two] = [await put(Key, "one"), await put(Key, "two")];
    const marker = await s3.deleteObject({ Key });
    expect(marker.DeleteMarker).toBe(true);
    expect(await refusal(get(Key))).toBe("404 NoSuchKey");
    expect(await get(Key, { VersionId: one.VersionId })).toMatchObject({ text: "one", VersionId: one.VersionId });

    const page = await s3.listObjectVersions({ MaxKeys: 2 });
    expect(page.DeleteMarkers).toMatchObject([{ Key, VersionId: marker.VersionId, IsLatest: true }]);
    expect(page.Versions).toMatchObject([{ Key, VersionId: two.VersionId, IsLatest: false }]);
    const rest = await s3.listObjectVersions({
      KeyMarker: page.NextKeyMarker,
      VersionIdMarker: page.NextVersionIdMarker,
    });
    expect(rest.Versions).toMatchObject([{ VersionId: one.VersionId }]);

    await s3.copyObject({ Key: "restored", CopySource: `${name}/a%20b?versionId=${one.VersionId}` });
    expect((await get("restored")).text).toBe("one");
    await s3.deleteObjects({ Delete: { Objects: [marker, two].map(({ VersionId }) => ({ Key, VersionId })) } });
    expect((await get(Key)).text).toBe("one");
    expect(await refusal(get(Key, { VersionId: two.VersionId }))).toBe("404 NoSuchVersion");
  });
}
