import { withDeadline } from "../deadline.ts";
import { type PlainError, ServiceError } from "../errors.ts";

/** An error loses its class on the way out of a Durable Object, so it travels as data. */
export type Reply = { value: unknown } | { error: PlainError };

/** What each Durable Object shell offers: one way in to its modules. */
export interface Callable {
  call(module: string, method: string, args: unknown[]): Promise<Reply>;
}

/** A Durable Object's modules as a caller sees them: the same methods, asynchronous. */
export type Remote<Modules> = {
  readonly [Name in keyof Modules]: {
    readonly [Method in keyof Modules[Name]]: Modules[Name][Method] extends (...args: infer Args) => infer Result
      ? (...args: Args) => Promise<Awaited<Result>>
      : never;
  };
};

const UPGRADING = "upgrading";
/** How the first release's objects fail when they are asked for a module or a method that they lack. */
const NO_SUCH_METHOD = /Reflect\.get called on non-object|Function\.prototype\.apply was called on undefined/;

/** For minutes after a deployment, an object may run another release than its caller. */
function upgrading(): ServiceError {
  return new ServiceError("ServiceUnavailable", "This deployment is being upgraded. Please try again shortly.", {
    details: { Reason: UPGRADING },
    headers: { "retry-after": "10" },
  });
}

/** Whether a call failed because the object's release does not have that method. */
export function isUpgrading(error: unknown): boolean {
  return error instanceof ServiceError && error.details.Reason === UPGRADING;
}

/** The Durable Object's side of a call. `modules` may throw to refuse it. */
export async function answer(modules: () => object, module: string, method: string, args: unknown[]): Promise<Reply> {
  try {
    const target = Reflect.get(modules(), module);
    if (typeof target?.[method] !== "function") throw upgrading();
    return { value: await target[method](...args) };
  } catch (error) {
    if (error instanceof ServiceError) return { error: error.toPlain() };
    throw error;
  }
}

const DEADLINE_SECONDS = 60;
/** For calls that wait for an origin, or that replace a whole database. */
export const LONG_DEADLINE_SECONDS = 15 * 60;

/** The runtime retries an undelivered call four times. Under `retrying`, that would multiply our own attempts. */
const NO_RUNTIME_RETRIES = { retry: { maxRetries: 0 } };
let isRetrying = false;

export type NewStub = (options?: DurableObjectNamespaceGetDurableObjectOptions) => DurableObjectStub;

/**
 * The caller's side. Each call takes a new stub, because one that has thrown stays broken.
 *
 * @example await remote<CatalogModules>(stubsOf(env, "CATALOG", bucketId)).objects.find({ key });
 */
export function remote<Modules>(newStub: NewStub, deadlineSeconds = DEADLINE_SECONDS): Remote<Modules> {
  const call = async (module: string, method: string, args: unknown[]): Promise<unknown> => {
    const stub = newStub(isRetrying ? NO_RUNTIME_RETRIES : undefined);
    let reply: Reply;
    try {
      reply = await withDeadline(deadlineSeconds, Promise.resolve(Reflect.get(stub, "call")(module, method, args)));
    } catch (error) {
      throw NO_SUCH_METHOD.test(String(error)) ? upgrading() : error;
    }
    if ("error" in reply) throw ServiceError.fromPlain(reply.error);
    return reply.value;
  };
  return members((module) =>
    members(
      (method) =>
        (...args: unknown[]) =>
          call(module, method, args),
    ),
  );
}

/** An object whose members are made on demand. It has no `then`, so that it is not taken for a promise. */
function members<T>(make: (name: string) => unknown): T {
  return new Proxy(Object.create(null), {
    get: (_, name) => (typeof name === "string" && name !== "then" ? make(name) : undefined),
  });
}

const MAX_ATTEMPTS = 3;
const RETRY_MS = 50;

/** `call` takes its stub before it first waits, so the mark reaches no other call. */
function withoutRuntimeRetries<T>(call: () => T): T {
  isRetrying = true;
  try {
    return call();
  } finally {
    isRetrying = false;
  }
}

/** Repeats a call that is safe to repeat, when the platform says that it may work next time. */
export async function retrying<T>(call: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await withoutRuntimeRetries(call);
    } catch (error) {
      const passing = error instanceof Error && Reflect.get(error, "retryable") && !Reflect.get(error, "overloaded");
      if (!passing || attempt === MAX_ATTEMPTS) throw error;
      await scheduler.wait(RETRY_MS * attempt * (0.5 + Math.random()));
    }
  }
}
