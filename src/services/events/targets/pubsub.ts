import { Buffer } from "node:buffer";
import * as v from "valibot";
import type { Config } from "../../../base/config.ts";
import { ServiceError } from "../../../base/errors.ts";
import { percentEncode } from "../../../base/http/url.ts";
import { accessToken, forgetToken, postToGoogle } from "./google.ts";
import { type Message, outage, type PubSubTarget, type Sent, TIMEOUT_MS } from "./target.ts";

const PROJECT = /^[a-z0-9][a-z0-9-]{0,62}$/;
const TOPIC = /^(?!goog)[a-zA-Z][\w.~+%-]{2,254}$/;

const published = v.object({ messageIds: v.array(v.string()) });

/** Reads `projects/PROJECT/topics/TOPIC` or `arn:gcp:pubsub::PROJECT:TOPIC`. */
export function parseTopic(text: string): Pick<PubSubTarget, "project" | "topic"> {
  const refusal = (advice: string): ServiceError =>
    new ServiceError("InvalidArgument", `"${text}" is not a Pub/Sub topic. ${advice}.`);
  const [, project, topic = ""] =
    /^projects\/([^/]*)\/topics\/(.*)$/.exec(text) ?? /^arn:gcp:pubsub::([^:]*):(.*)$/.exec(text) ?? [];
  if (project === undefined) throw refusal("Write projects/PROJECT/topics/TOPIC");
  if (!PROJECT.test(project)) throw refusal("A project's id has only lower-case letters, digits and hyphens");
  if (TOPIC.test(topic)) return { project, topic };
  throw refusal('A name has 3 to 255 letters, digits or -_.~+%, and starts with a letter but not with "goog"');
}

/** One call to `projects.topics.publish`, which takes all of the messages or none. */
export async function publish(config: Config, target: PubSubTarget, messages: Message[]): Sent {
  const topic = `projects/${target.project}/topics/${percentEncode(target.topic)}`;
  const url = `${config.PUBSUB_URL.replace(/\/+$/, "")}/v1/${topic}:publish`;
  const encoded = messages.map(({ body }) => ({ data: Buffer.from(JSON.stringify(body)).toString("base64") }));
  const body = JSON.stringify({ messages: encoded });
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  for (let renewed = false; ; renewed = true) {
    const token = await accessToken(config, target, signal);
    if (typeof token !== "string") return token;
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    const answer = await postToGoogle("Pub/Sub", url, { headers, body, signal });
    if ("reply" in answer) {
      const confirmed = v.is(published, answer.reply) && answer.reply.messageIds.length === messages.length;
      return confirmed ? undefined : outage("Pub/Sub answered without an id for each message.");
    }
    if (answer.status === 401) forgetToken(target);
    if (answer.status !== 401 || renewed) return outage(answer.error);
  }
}
