import { Flex, Text } from "@radix-ui/themes";
import { useMutation } from "@tanstack/react-query";
import { Upload } from "lucide-react";
import { type ReactNode, useRef } from "react";
import type { Client } from "../../client/index.ts";
import { plural } from "../lib/format.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { DialogButtons } from "../ui/dialog.tsx";
import { Note, Problem } from "../ui/feedback.tsx";
import { LongInput } from "../ui/fields.tsx";
import { Form, Submit } from "../ui/form.tsx";
import { ImportRows } from "./import-rows.tsx";

/** A dry run, with the text or the bytes that it was made from. */
export type Preview = Awaited<ReturnType<Client["invitations"]["import"]>> & { source: string | ArrayBuffer };

interface ListEntryProps {
  list: string;
  onChange(list: string): void;
  onPreview(preview: Preview): void;
}

export function ListEntry({ list, onChange, onPreview }: ListEntryProps): ReactNode {
  const { api } = useWorkspace();
  const picker = useRef<HTMLInputElement>(null);

  async function preview(source: Preview["source"]): Promise<void> {
    onPreview({ ...(await api.invitations.import({ file: source, dry_run: true })), source });
  }
  // Bytes, since the server works out the encoding. Read once, so that what is sent is what was previewed.
  const upload = useMutation({ mutationFn: async (file: File) => preview(await file.arrayBuffer()) });

  const footer = (
    <DialogButtons>
      <Submit disabled={list.trim() === ""}>Preview</Submit>
    </DialogButtons>
  );
  return (
    <Form onSubmit={() => preview(list)} footer={footer}>
      <LongInput
        name="list"
        label="Addresses"
        hint="Paste up to 500 from a spreadsheet or a mail client. Without a role, a person joins as a user."
        placeholder={"ada@example.com, admin\nGrace Hopper <grace@example.com>"}
        className="mono"
        rows={7}
        spellCheck={false}
        value={list}
        onChange={(event) => onChange(event.target.value)}
      />
      <Flex align="center" gap="3">
        <QuietButton loading={upload.isPending} onClick={() => picker.current?.click()}>
          <Upload /> Upload a CSV file
        </QuietButton>
        <input
          ref={picker}
          type="file"
          hidden
          onChange={({ target }) => {
            const file = target.files?.[0];
            if (file) upload.mutate(file);
            // So that the same file can be picked again once it is mended.
            target.value = "";
          }}
        />
      </Flex>
      <Problem error={upload.error} />
    </Form>
  );
}

interface ListPreviewProps {
  preview: Preview;
  /** Seats not in use, or null with no limit. */
  freeSeats: number | null;
  onBack(): void;
  onSend(): Promise<void>;
}

export function ListPreview({ preview: { rows }, freeSeats, onBack, onSend }: ListPreviewProps): ReactNode {
  const count = (wanted: string): number => rows.filter(({ outcome }) => outcome === wanted).length;
  const ready = count("invited");
  const footer = (
    <DialogButtons>
      <QuietButton onClick={onBack}>Edit list</QuietButton>
      <Submit disabled={ready === 0}>Send {plural(ready, "invitation")}</Submit>
    </DialogButtons>
  );
  return (
    <Form onSubmit={onSend} footer={footer}>
      <Text as="p" size="2" weight="medium" role="status">
        {ready} to invite, {count("skipped")} skipped, {count("invalid")} invalid. Nothing has been sent yet.
      </Text>
      {rows.length > 0 && <ImportRows rows={rows} />}
      {freeSeats !== null && ready > freeSeats && (
        <Note tone="warning">
          This needs {plural(ready, "seat")}, and your plan has {freeSeats} free. You can pick a larger one next.
        </Note>
      )}
    </Form>
  );
}
