import { isIP } from "node:net";
import * as v from "valibot";
import type { Check } from "./check.ts";
import type { Probe } from "./probe.ts";
import { CheckFailure, expectStatus } from "./send.ts";

const MAX_SKEW_MINUTES = 15;
const USER_AGENTS = ["aws-cli/2.22.0", "Boto3/1.35.0", "rclone/v1.68.0", "Go-http-client/1.1", "Python-urllib/3.12"];
const infoSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ region: v.string(), linkUrl: v.optional(v.pipe(v.string(), v.url())) }),
);

export async function readInfo(probe: Probe): Promise<{ linkUrl?: string; date: string | undefined }> {
  const { body, headers } = expectStatus(await probe.plain(`${probe.endpoint}/v1/info`));
  const info = v.safeParse(infoSchema, body.toString());
  if (!info.success) throw new CheckFailure("Something answers there, but it is not Selvedge.");
  return { ...info.output, date: headers.date };
}

/** Whether requests get to the Worker at all. */
export const CONNECTION_CHECKS: Check[] = [
  {
    id: "endpoint",
    title: "The Worker answers",
    weight: "essential",
    cure: "Check the address, that the host is attached to the Worker, and that it is one of S3_HOSTS.",
    async run(probe) {
      await readInfo(probe);
      expectStatus(await probe.plain(`${probe.endpoint}/v1/health/live`));
    },
  },
  {
    id: "clock",
    title: "This machine's clock agrees with the server's",
    weight: "essential",
    cure: `Set this machine's clock. A signature is refused if it is more than ${MAX_SKEW_MINUTES} minutes off.`,
    async run(probe) {
      const minutes = Math.abs(Date.parse((await readInfo(probe)).date ?? "") - Date.now()) / 60_000;
      if (minutes > MAX_SKEW_MINUTES) throw new CheckFailure(`They differ by ${Math.round(minutes)} minutes.`);
      return Number.isNaN(minutes) ? "The server does not tell its time." : undefined;
    },
  },
  {
    id: "credentials",
    title: "The credentials can store an object",
    weight: "essential",
    cure:
      "Use this server's credentials, with a grant that can make a bucket or write to the one named by --bucket. " +
      "If they are right, remove any rule or proxy that changes Host, Authorization or the x-amz- headers.",
    async run(probe) {
      await probe.openBucket();
      await probe.put("first", Buffer.from("first"));
    },
  },
  {
    id: "clients",
    title: "S3 clients are not taken for bots",
    cure: "Remove the rule that blocks this user agent.",
    async run(probe) {
      for (const agent of USER_AGENTS) {
        try {
          expectStatus(await probe.get("first", { "user-agent": agent }));
        } catch (error) {
          throw error instanceof CheckFailure ? new CheckFailure(`As ${agent}: ${error.message}`, error.cure) : error;
        }
      }
    },
  },
  {
    id: "links",
    title: "The link host answers",
    cure: 'Attach the host to the Worker with "selvedge deploy --link-host HOST".',
    async run(probe) {
      const { linkUrl } = await readInfo(probe);
      if (!linkUrl) return 'This server has none. "selvedge deploy --link-host HOST" adds one.';
      const { origin } = new URL(linkUrl);
      if (origin === probe.endpoint) return "Links are served by the same host.";
      expectStatus(await probe.plain(`${origin}/health/process`));
      return undefined;
    },
  },
  {
    id: "virtual-host",
    title: "A bucket answers at BUCKET.HOST",
    weight: "optional",
    cure:
      "Set clients to path style, or add a proxied wildcard DNS record, a route for it, and a certificate. Universal " +
      "SSL covers one level of subdomain, so *.s3.example.com needs an advanced certificate.",
    async run(probe) {
      const url = new URL(probe.endpoint);
      if (
        isIP(url.hostname) ||
        /^\[|(^|\.)localhost$|\.workers\.dev$/.test(url.hostname) ||
        probe.bucket.includes(".")
      ) {
        return "Clients use path style with this host and bucket.";
      }
      expectStatus(await probe.signed(`${url.protocol}//${probe.bucket}.${url.host}/${probe.prefix}first`));
      return undefined;
    },
  },
];
