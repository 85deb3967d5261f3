import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { eventually } from "../../support/index.ts";
import { listen } from "../../support/origin.ts";

export const keyOf = (record) => decodeURIComponent(record.s3.object.key.replaceAll("+", " "));

/** A webhook that checks each signature, as a user's would. `answer` gives a status, or "hang" or "drop". */
export async function startReceiver() {
  const receiver = {
    url: "",
    secret: "",
    answer: (_message): number | string | Promise<number | string> => 204,
    /** Every request that was signed correctly. */
    seen: [],
    /** Those that were answered with a 2xx. */
    taken: [],
    forged: 0,
    /** Sent with every answer. */
    headers: {},
    records: () => receiver.taken.flatMap(({ message }) => message.Records ?? []),
    keys: () => receiver.records().map(keyOf),
    /** Waits for that many different events, and gives their records in the order of their changes. */
    async wait(count: number) {
      const distinct = () => new Map(receiver.taken.map(({ id, message }) => [id, message.Records ?? []]));
      await eventually(() => [...distinct().values()].flat().length >= count);
      const order = ({ s3 }) => s3.object.sequencer + s3.configurationId;
      return [...distinct().values()].flat().sort((a, b) => (order(a) < order(b) ? -1 : 1));
    },
  };
  const { endpoint } = await listen(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    let message: unknown;
    try {
      message = new Webhook(receiver.secret).verify(body, request.headers);
    } catch {
      receiver.forged++;
      return response.writeHead(401).end();
    }
    const delivery = { id: request.headers["webhook-id"], path: request.url, headers: request.headers, message };
    receiver.seen.push(delivery);
    const answer = await receiver.answer(message);
    if (answer === "drop") request.socket.destroy();
    if (typeof answer !== "number") return;
    if (answer < 300) receiver.taken.push(delivery);
    response.writeHead(answer, { location: "/elsewhere", ...receiver.headers }).end();
  });
  receiver.url = `${endpoint}/hook?token=hush`;
  return receiver;
}
