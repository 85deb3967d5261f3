import { expect, test } from "vitest";
import { requestUrl } from "../../src/base/http/url.ts";
import { destinationOf } from "../../src/doors/choose-door.ts";
import { newKeyId } from "../../src/protocol/grants/key-id.ts";

const hosts = {
  S3_HOSTS: ["s3.example.com", "both.example.com"],
  LINK_HOSTS: ["link.example.com", "both.example.com"],
};

test.each([
  ["s3.example.com/bucket/key", "s3"],
  ["S3.Example.com.:8443/raw/key", "s3"],
  ["s3.example.com/v1/access", "api"],
  ["my.bucket.s3.example.com/v1/key", "s3", "my.bucket"],
  ["link.example.com/v1/access", "link"],
  ["both.example.com/s/key/bucket", "link"],
  ["both.example.com/bucket", "s3"],
  ["127.0.0.1:8787/raw/key/bucket", "link"],
  [`localhost/${newKeyId()}/bucket`, "link"],
  ["bucket.localhost:8787/raw/key", "s3", "bucket"],
  ["edge.team.workers.dev/health/process", "link"],
  ["edge.team.workers.dev/", "s3"],
  ["www.example.com/v1/access", "site"],
  ["nots3.example.com/", "site"],
])("%s goes to the door %s", (address, door, bucket) => {
  const destination = destinationOf("GET", new Headers(), requestUrl({ url: `http://${address}` }), hosts);
  expect([destination.door, destination.bucket]).toEqual([door, bucket]);
});
