import { generateKeyPairSync, type KeyObject, randomUUID } from "node:crypto";
import { text } from "node:stream/consumers";
import { decodeJwt, jwtVerify } from "jose";
import { listen } from "../../support/origin.ts";

/** A service account's key file, as Google Cloud issues it. */
export function keyFile(email: string) {
  const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const private_key = privateKey.export({ type: "pkcs8", format: "pem" });
  return { publicKey, file: { type: "service_account", project_id: "acme", private_key, client_email: email } };
}

/** Google's token endpoint (RFC 7523) and Pub/Sub's `projects.topics.publish`, on loopback. */
export async function startGoogle() {
  const accounts = new Map<string, KeyObject>();
  const topics = new Map<string, { publisher: string; messages: object[] }>();
  /** The account of each token that is valid. */
  const tokens = new Map<string, string>();
  const granted: string[] = [];
  const state = { expiresIn: 3599, unavailable: false, refusals: 0 };

  async function grant(form: URLSearchParams) {
    if (form.get("grant_type") !== "urn:ietf:params:oauth:grant-type:jwt-bearer") {
      return [400, { error: "unsupported_grant_type" }];
    }
    try {
      const assertion = form.get("assertion");
      const checks = { algorithms: ["RS256"], audience: `${origin}/token`, requiredClaims: ["iat", "exp"] };
      const { payload } = await jwtVerify(assertion, accounts.get(decodeJwt(assertion).iss), checks);
      if (payload.exp - payload.iat > 3600 || payload.scope !== "https://www.googleapis.com/auth/pubsub") {
        return [400, { error: "invalid_scope" }];
      }
      const token = `ya29.${randomUUID()}`;
      tokens.set(token, payload.iss);
      granted.push(payload.iss);
      return [200, { access_token: token, expires_in: state.expiresIn, token_type: "Bearer" }];
    } catch {
      return [400, { error: "invalid_grant", error_description: "Invalid JWT Signature." }];
    }
  }

  function publish(path: string, authorization: string, body: string) {
    const refusal = (code: number, status: string, message: string) => {
      state.refusals++;
      return [code, { error: { code, status, message } }];
    };
    const account = tokens.get(authorization?.replace(/^Bearer /, ""));
    const topic = topics.get(decodeURIComponent(/^\/v1\/(.+):publish$/.exec(path)?.[1]));
    if (state.unavailable) return refusal(503, "UNAVAILABLE", "The service is unavailable.");
    if (!account) return refusal(401, "UNAUTHENTICATED", "The credentials are not valid.");
    if (!topic) return refusal(404, "NOT_FOUND", "Resource not found.");
    if (topic.publisher !== account) return refusal(403, "PERMISSION_DENIED", "User not authorized.");
    const messages = JSON.parse(body).messages.map(({ data }) => JSON.parse(Buffer.from(data, "base64").toString()));
    topic.messages.push(...messages);
    return [200, { messageIds: messages.map(() => randomUUID()) }];
  }

  const { endpoint: origin } = await listen(async (request, response) => {
    const { url, headers } = request;
    const body = await text(request);
    const isForm = headers["content-type"]?.startsWith("application/x-www-form-urlencoded");
    const [status, reply] =
      url === "/token" && isForm ? await grant(new URLSearchParams(body)) : publish(url, headers.authorization, body);
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(reply));
  });

  return {
    vars: { PUBSUB_URL: origin, GOOGLE_TOKEN_URL: `${origin}/token` },
    state,
    tokens,
    /** A topic with an account of its own, which alone may publish to it. */
    addTopic(name: string) {
      const email = `publisher-${accounts.size}@acme.iam.gserviceaccount.com`;
      const { file, publicKey } = keyFile(email);
      const topic = { publisher: email, messages: [] };
      accounts.set(email, publicKey);
      topics.set(`projects/acme/topics/${name}`, topic);
      const grants = () => granted.filter((each) => each === email).length;
      return { path: `projects/acme/topics/${name}`, file, messages: topic.messages, grants };
    },
  };
}
