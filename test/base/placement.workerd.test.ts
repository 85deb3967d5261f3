import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { registryOf } from "../../src/access/registry/address.ts";
import { catalogOf } from "../../src/store/catalog/address.ts";

/** workerd has no jurisdictions and ignores hints, so the namespace is wrapped to show what it is asked for. */
function watched(settings) {
  const asked = [];
  const watch = (namespace) => ({
    idFromName: (name) => namespace.idFromName(name),
    jurisdiction: (place) => ({ idFromName: (name) => namespace.idFromName(`${place}:${name}`) }),
    get(id, options) {
      asked.push({ name: id.name, hint: options?.locationHint });
      return namespace.get(id);
    },
  });
  return { asked, env: { ...env, ...settings, REGISTRY: watch(env.REGISTRY), CATALOG: watch(env.CATALOG) } };
}

test.each([
  [{}, "", undefined],
  [{ DATA_LOCATION: "", DATA_JURISDICTION: "" }, "", undefined],
  [{ DATA_LOCATION: "weur" }, "", "weur"],
  [{ DATA_LOCATION: "EEUR", DATA_JURISDICTION: "eu" }, "eu:", "eeur"],
])("with %j, every call names the same place", async (settings, prefix, hint) => {
  const { asked, env } = watched(settings);
  for (let round = 0; round < 2; round++) {
    await registryOf(env).buckets.find("absent");
    await catalogOf(env, "registry")
      .reads.find({ key: "a" })
      .catch(() => {});
  }
  expect(asked).toEqual(Array(4).fill({ name: `${prefix}registry`, hint }));
});
