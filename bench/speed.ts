import { parseArgs } from "node:util";
import { bytes } from "../test/support/bytes.ts";
import { drive, quantile, type Sample } from "./load.ts";
import { gets, type Place, puts } from "./requests.ts";
import {
  mount,
  newBucket,
  publish,
  startBare,
  startCephIfInstalled,
  startProxy,
  startSelvedge,
  startSimulator,
} from "./servers.ts";

const KIB = 1024;
const MIB = 1024 * KIB;
const [SELVEDGE, BARE, PROXY] = ["Selvedge", "bare Worker", "aws4fetch proxy"];

interface Row {
  name: string;
  method: "PUT" | "GET";
  objects: Map<string, Uint8Array>;
  /** Where each contender is asked. */
  places: Record<string, Place>;
  /** Where the objects are put first. */
  stores: Place[];
  yardstick: string;
  /** The least that Selvedge should reach, as a multiple of the yardstick. */
  floor: number;
}

function objectsOf(count: number, size: number, extension = "bin"): Map<string, Uint8Array> {
  return new Map(
    Array.from({ length: count }, (_, index) => [`${size}-${index}.${extension}`, bytes(size, index + 1)]),
  );
}

async function startRows(alone: boolean): Promise<Row[]> {
  const [server, second] = [await startSelvedge(), await startSelvedge()];
  const [native, origin] = [
    await newBucket(server.credentials, "native"),
    await newBucket(second.credentials, "origin"),
  ];
  const [bare, proxy] = [await startBare(), await startProxy(origin)];
  const ceph = alone ? undefined : await startCephIfInstalled();
  const others = alone ? {} : { [PROXY]: proxy, "miniflare's S3": await startSimulator(), ...(ceph && { Ceph: ceph }) };
  const s3 = { [SELVEDGE]: native, [BARE]: bare, ...others };
  const pair = (label: string, objects: Row["objects"], putFloor: number, getFloor: number): Row[] => {
    const shared = { objects, places: s3, stores: Object.values(s3), yardstick: BARE };
    return [
      { ...shared, name: `PUT ${label}`, method: "PUT", floor: putFloor },
      { ...shared, name: `GET ${label}`, method: "GET", floor: getFloor },
    ];
  };
  await mount(server, "mounted", origin);
  const [own, mounted] = [await publish(server, "native"), await publish(server, "mounted")];
  const page = { method: "GET", objects: objectsOf(100, 20_000, "html") } as const;
  return [
    ...pair("4 KB", objectsOf(1000, 4 * KIB), 2, 1.5),
    ...pair("256 KiB", objectsOf(200, 256 * KIB), 0.8, 0.7),
    ...pair("96 MiB", objectsOf(2, 96 * MIB), 0.8, 0.8),
    ...(["site", "link"] as const).flatMap((door) => [
      {
        ...page,
        name: `20 KB page by ${door}`,
        places: { [SELVEDGE]: own[door], [BARE]: bare },
        stores: [native, bare],
        yardstick: BARE,
        floor: 4,
      },
      {
        ...page,
        name: `20 KB page by ${door}, from an origin`,
        places: { [SELVEDGE]: mounted[door], [PROXY]: proxy },
        stores: [origin],
        yardstick: PROXY,
        floor: 3,
      },
    ]),
  ];
}

/** Contenders take turns, and each round starts with another, so that drift in the machine falls on all alike. */
async function measure(
  { method, objects, places, stores }: Row,
  rounds: number,
  seconds: number,
): Promise<Map<string, Sample[]>> {
  const connections = objects.size < 16 ? 1 : 16;
  const once = (place: Place, make: typeof puts): Promise<Sample> =>
    drive({ endpoint: place.endpoint, requests: make(place, objects) }, connections, 0, 1);
  for (const store of stores) await once(store, puts);
  const contenders = Object.entries(places);
  const samples = new Map<string, Sample[]>(contenders.map(([name]) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, place] of contenders.map((_, index) => contenders[(index + round) % contenders.length])) {
      const requests = (method === "PUT" ? puts : gets)(place, objects);
      const sample = await drive({ endpoint: place.endpoint, requests }, connections, seconds);
      if (round > 0) samples.get(name).push(sample);
    }
  }
  if (method === "PUT") for (const store of stores) await once(store, gets);
  return samples;
}

function report(row: Row, samples: Map<string, Sample[]>): void {
  const [{ length }] = row.objects.values();
  const [scale, unit] = length > MIB ? [length / 1e6, "MB/s"] : [1, "a second"];
  const ratesOf = (name: string): number[] => samples.get(name).map(({ perSecond }) => perSecond * scale);
  console.log(`\n${row.name}`);
  for (const [name, own] of samples) {
    const rates = ratesOf(name);
    const ratio = quantile(rates, 0.5) / quantile(ratesOf(row.yardstick), 0.5);
    const [median, least, most] = [0.5, 0, 1].map((share) => quantile(rates, share).toFixed(0));
    const p99 = quantile(
      own.flatMap(({ latenciesMs }) => latenciesMs),
      0.99,
    ).toFixed(1);
    const verdict = name === SELVEDGE ? `floor ${row.floor}: ${ratio >= row.floor ? "met" : "MISSED"}` : "";
    const cells = [
      name.padEnd(16),
      `${median} ${unit}`.padStart(15),
      `(${least}-${most})`.padEnd(14),
      `p99 ${p99} ms`.padEnd(15),
      `x${ratio.toFixed(2)}`,
      verdict,
    ];
    console.log(`  ${cells.join("  ").trimEnd()}`);
  }
}

// `--only TEXT` picks rows by name, and `--alone` leaves out all but Selvedge and the yardstick.
const { values } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: "string", default: "" },
    rounds: { type: "string", default: "5" },
    seconds: { type: "string", default: "2" },
    alone: { type: "boolean" },
  },
});
console.log(`Median (least-most) of ${values.rounds} rounds of ${values.seconds} s, after one to warm up.`);
for (const row of await startRows(values.alone)) {
  if (row.name.includes(values.only)) report(row, await measure(row, Number(values.rounds), Number(values.seconds)));
}
