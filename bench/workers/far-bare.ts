import bare from "./bare.ts";

/** The bare Worker among the edge model's bindings. */
export default {
  fetch: (request: Request, { PIECES }: { PIECES: R2Bucket }) => bare.fetch(request, { R2: PIECES }),
};
