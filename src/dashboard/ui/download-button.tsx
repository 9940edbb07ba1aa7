import { Download } from "lucide-react";
import type { ReactNode } from "react";
import { download } from "../lib/download.ts";
import { t } from "../lib/i18n.ts";
import { TaskButton } from "./buttons.tsx";

interface DownloadButtonProps {
  /** The day goes before its extension. */
  file: string;
  read(): Promise<ReadableStream<Uint8Array>>;
  reason?: string | undefined;
  children: string;
}

/** Saves a file only once the whole of it has come. */
export function DownloadButton({ file, read, reason, children }: DownloadButtonProps): ReactNode {
  async function save(): Promise<string> {
    // Not `Response.blob`, which would hide why the stream failed.
    const parts: Blob[] = [];
    await (await read()).pipeTo(new WritableStream({ write: (bytes) => void parts.push(new Blob([bytes.slice()])) }));
    const name = file.replace(".", `-${new Date().toISOString().slice(0, 10)}.`);
    download(name, "application/octet-stream", new Blob(parts));
    return t("Saved {name}.", { name });
  }
  return (
    <TaskButton task={save} reason={reason}>
      <Download /> {children}
    </TaskButton>
  );
}
