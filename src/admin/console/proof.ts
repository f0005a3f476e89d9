import { PROOF } from "../endpoints.js";

/** Shows the API that this page made the request. The cookie is read each time, because all tabs share it. */
export function withProof(request: Request, api: URL): Request {
  let proof = new RegExp(`(?:^|; )${PROOF}=(\\w+)`).exec(document.cookie)?.[1];
  if (!proof) {
    proof = crypto.getRandomValues(new Uint32Array(4)).join("_");
    // biome-ignore lint/suspicious/noDocumentCookie: there is no Cookie Store on plain HTTP.
    document.cookie = `${PROOF}=${proof}; Path=${api.pathname.replace(/\/api$/, "")}; SameSite=Strict`;
  }
  request.headers.set(PROOF, proof);
  return request;
}
