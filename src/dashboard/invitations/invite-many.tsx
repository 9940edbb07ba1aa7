import { Flex, Text } from "@radix-ui/themes";
import { useMutation } from "@tanstack/react-query";
import { Upload } from "lucide-react";
import { type ReactNode, useRef, useState } from "react";
import { t } from "../lib/i18n.ts";
import { fromServer } from "../lib/words.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { DialogButtons } from "../ui/dialog.tsx";
import { Note, Problem } from "../ui/feedback.tsx";
import { LongInput } from "../ui/fields.tsx";
import { Form, Submit } from "../ui/form.tsx";
import { ColumnChoice, UnclearColumn } from "./import-columns.tsx";
import { candidatesIn, type Preview, previewImport, type Source } from "./import-preview.ts";
import { ImportRows } from "./import-rows.tsx";

interface ListEntryProps {
  list: string;
  onChange(list: string): void;
  onPreview(preview: Preview): void;
  /** Further fields. */
  children: ReactNode;
}

export function ListEntry({ list, onChange, onPreview, children }: ListEntryProps): ReactNode {
  const { api } = useWorkspace();
  const picker = useRef<HTMLInputElement>(null);
  const [unclear, setUnclear] = useState<{ source: Source; candidates: string[] }>();

  async function preview(source: Source): Promise<void> {
    try {
      onPreview(await previewImport(api, source, {}));
    } catch (error) {
      const candidates = candidatesIn(error);
      if (candidates.length === 0) throw error;
      setUnclear({ source, candidates });
    }
  }
  // Bytes, since the server works out the encoding. Read once, so that what is sent is what was previewed.
  const upload = useMutation({ mutationFn: async (file: File) => preview(await file.arrayBuffer()) });

  if (unclear) {
    const choose = async (column: string): Promise<void> =>
      onPreview(await previewImport(api, unclear.source, { email_column: column }));
    return <UnclearColumn candidates={unclear.candidates} onChoose={choose} onBack={() => setUnclear(undefined)} />;
  }
  const footer = (
    <DialogButtons>
      <Submit disabled={list.trim() === ""}>{t("Preview")}</Submit>
    </DialogButtons>
  );
  return (
    <Form onSubmit={() => preview(list)} footer={footer}>
      <LongInput
        name="list"
        label={t("Addresses")}
        hint={t(
          "Paste up to 500 from a spreadsheet or a mail client. Put the name of any role after an address. Without one, a person joins as a user.",
        )}
        placeholder={"ada@example.com, admin\nGrace Hopper <grace@example.com>"}
        className="mono"
        rows={7}
        spellCheck={false}
        value={list}
        onChange={(event) => onChange(event.target.value)}
      />
      <Flex align="center" gap="3">
        <QuietButton loading={upload.isPending} onClick={() => picker.current?.click()}>
          <Upload /> {t("Upload a CSV file")}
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
      {children}
    </Form>
  );
}

interface ListPreviewProps {
  preview: Preview;
  /** Seats not in use, or null with no limit. */
  freeSeats: number | null;
  /** How many the list would take. */
  needed: number;
  /** Takes the preview of the same file with other columns. */
  onChange(preview: Preview): void;
  onBack(): void;
  onSend(): Promise<void>;
}

export function ListPreview({ preview, freeSeats, needed, onChange, onBack, onSend }: ListPreviewProps): ReactNode {
  const { api } = useWorkspace();
  const { rows, warnings, source } = preview;
  const reread = useMutation({ mutationFn: (choice: Preview["choice"]) => previewImport(api, source, choice) });
  const count = (wanted: string): number => rows.filter(({ outcome }) => outcome === wanted).length;
  const ready = count("invited");
  const footer = (
    <DialogButtons>
      <QuietButton onClick={onBack}>{t("Edit list")}</QuietButton>
      <Submit disabled={ready === 0 || reread.isPending}>
        {t("Send {count, plural, one {# invitation} other {# invitations}}", { count: ready })}
      </Submit>
    </DialogButtons>
  );
  return (
    <Form onSubmit={onSend} footer={footer}>
      <Text as="p" size="2" weight="medium" role="status">
        {t(
          "{ready, number} to invite, {skipped, number} skipped, {invalid, number} invalid. Nothing has been sent yet.",
          { ready, skipped: count("skipped"), invalid: count("invalid") },
        )}
      </Text>
      <ColumnChoice
        preview={preview}
        pending={reread.isPending ? reread.variables : undefined}
        onChoose={(choice) => reread.mutate(choice, { onSuccess: (next) => onChange(next) })}
      />
      <Problem error={reread.error} />
      {warnings.map((warning) => (
        <Note key={warning} tone="warning">
          {fromServer(warning)}
        </Note>
      ))}
      {rows.length > 0 && <ImportRows rows={rows} />}
      {freeSeats !== null && needed > freeSeats && (
        <Note tone="warning">
          {t(
            "This needs {needed, plural, one {# seat} other {# seats}}, and your plan has {free, number} free. You can pick a larger one next.",
            { needed, free: freeSeats },
          )}
        </Note>
      )}
    </Form>
  );
}
