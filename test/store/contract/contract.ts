import { PutBucketVersioningCommand } from "@aws-sdk/client-s3";
import { beforeAll, describe } from "vitest";
import { startServer } from "../../support/index.ts";
import { bucketAt } from "./bucket.ts";
import { copyContract } from "./copies.ts";
import { listingContract } from "./listings.ts";
import { multipartContract } from "./multipart.ts";
import { objectContract } from "./objects.ts";
import { versionContract } from "./versions.ts";

/**
 * What every kind of bucket does alike, seen through the S3 door.
 *
 * @param make Makes a bucket of this name on the server, and gives the client through which its versioning is set.
 * @param limits `needsEveryPart`: the origin refuses a completion that leaves an uploaded part out.
 */
export function storeContract(make, limits = {}) {
  let plain;
  let versioned;
  beforeAll(async () => {
    const server = await startServer();
    [plain, versioned] = ["plain", "versioned"].map((name) => bucketAt(server.credentials, name));
    await make(server, plain);
    const owner = await make(server, versioned);
    await owner.send(
      new PutBucketVersioningCommand({ Bucket: "versioned", VersioningConfiguration: { Status: "Enabled" } }),
    );
  });
  describe("objects", () => objectContract(() => plain));
  describe("copies", () => copyContract(() => plain));
  describe("listings", () => listingContract(() => plain));
  describe("multipart uploads", () => multipartContract(() => plain, limits));
  describe("versions", () => versionContract(() => versioned));
}
