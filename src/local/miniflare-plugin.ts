// Miniflare loads this by its path. It lets a native R2 or Queue binding lead to a service of ours instead of to
// Miniflare's simulator, so the Worker has the same kind of binding as on Cloudflare.
import { type ParsedWorkerOptions, type Plugin, ProxyNodeBinding, type Worker_Binding } from "miniflare";
import * as v from "valibot";

const targetSchema = v.variant("kind", [
  v.object({ kind: v.literal("r2"), address: v.string(), headers: v.record(v.string(), v.string()) }),
  v.object({ kind: v.literal("queue"), worker: v.string(), queue: v.string() }),
]);
const bindingSchema = v.object({ type: v.literal("unsafe:selvedge"), dev: v.object({ options: targetSchema }) });

export type BindingTarget = v.InferOutput<typeof targetSchema>;

function targetsOf({ config }: ParsedWorkerOptions): [string, BindingTarget][] {
  return Object.entries(config.env ?? {}).flatMap(([name, binding]): [string, BindingTarget][] =>
    v.is(bindingSchema, binding) ? [[name, binding.dev.options]] : [],
  );
}

function bindingOf([name, target]: [string, BindingTarget]): Worker_Binding {
  if (target.kind === "r2") return { name, r2Bucket: { name: `selvedge:${name}` } };
  return {
    name,
    queue: { name: `core:user:${target.worker}`, props: { json: JSON.stringify({ queue: target.queue }) } },
  };
}

const selvedge: Plugin = {
  getBindings: (options) => targetsOf(options).map(bindingOf),
  getNodeBindings: (options) => Object.fromEntries(targetsOf(options).map(([name]) => [name, new ProxyNodeBinding()])),
  getServices: ({ options }) =>
    targetsOf(options).flatMap(([name, target]) => {
      if (target.kind !== "r2") return [];
      const injectRequestHeaders = Object.entries(target.headers).map(([name, value]) => ({ name, value }));
      return [{ name: `selvedge:${name}`, external: { address: target.address, http: { injectRequestHeaders } } }];
    }),
};

export const plugins = { selvedge };
