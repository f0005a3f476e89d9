import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { downgradeQuestion, isShadowed } from "./downgrade.js";
import { api, useConsole } from "./state.js";
import { sideEffects } from "./wording.js";

/** A button, and the whole window as a place to drop files. */
export function Upload(): VNode {
  const { act, ask } = useConsole();
  const input = useRef<HTMLInputElement>(null);
  const [dragging, setDragging] = useState(false);
  const [uploading, setUploading] = useState<string>();

  async function upload(files: readonly File[], downgrade?: true): Promise<void> {
    location.hash = "bundles";
    for (const file of files) {
      setUploading(file.name);
      await act(async () => {
        const bytes = new Uint8Array(await file.arrayBuffer());
        const bundle = await api.uploadBundle({ name: file.name, bytes, downgrade }).catch((error: unknown) => {
          if (isShadowed(error) && !downgrade) ask(downgradeQuestion(file.name, () => upload([file], true)));
          throw error;
        });
        const outcome =
          { active: "is running", pending: "waits for approval" }[bundle.state as string] ?? `is ${bundle.state}`;
        return `${[bundle.id, bundle.version].filter(Boolean).join(" ")} ${outcome}.${sideEffects(bundle, bundle.id)}`;
      }, `${file.name} was refused, and nothing changed`);
    }
    setUploading(undefined);
  }

  useEffect(() => {
    const listening = new AbortController();
    const on = (type: "dragover" | "dragleave" | "drop", handle: (event: DragEvent) => void): void =>
      window.addEventListener(type, (event) => event.dataTransfer?.types.includes("Files") && handle(event), listening);
    on("dragover", (event) => {
      event.preventDefault();
      setDragging(true);
    });
    on("dragleave", ({ relatedTarget }) => setDragging(relatedTarget !== null));
    on("drop", (event) => {
      event.preventDefault();
      setDragging(false);
      void upload([...(event.dataTransfer?.files ?? [])]);
    });
    return () => listening.abort();
  }, []);

  const chosen = (): void => {
    const element = input.current as HTMLInputElement;
    void upload([...(element.files ?? [])]);
    element.value = "";
  };
  return (
    <>
      <button type="button" class="primary" aria-busy={uploading !== undefined} onClick={() => input.current?.click()}>
        {uploading ? "Uploading…" : "Upload"}
      </button>
      <input ref={input} type="file" accept=".zip,.jar,.xml" multiple hidden onChange={chosen} />
      {dragging && <div class="drop">Drop a zip, jar or XML file to upload it</div>}
    </>
  );
}
