import { useState } from "react";
import { Can, usePlan } from "rolecall/react";
import { MAX_NOTE_LENGTH } from "../note.ts";
import { useDraft } from "./use-draft.ts";
import { useNotes } from "./use-notes.ts";

/** A notebook's notes, or with none the team's. */
export function Notes({ notebookId }: { notebookId?: string }) {
  const { notes, problem, add, remove } = useNotes(notebookId);
  const here = notebookId ? ({ resource: `notebook:${notebookId}` } as const) : {};
  return (
    <>
      <h2>Notes</h2>
      {notes && (
        <Can permission="notes:write" {...here}>
          <NewNote onAdd={add} />
        </Can>
      )}
      {problem && <p role="alert">{problem}</p>}
      {notes?.length === 0 && <p className="quiet">No notes yet.</p>}
      <ul>
        {notes?.map(({ id, text }) => (
          <li key={id}>
            <span>{text}</span>
            {/* Not inside <Can>, so that you can watch the server refuse someone who may not. */}
            <button type="button" aria-label={`Delete ${text}`} onClick={() => remove(id)}>
              Delete
            </button>
          </li>
        ))}
      </ul>
      {notes?.length ? <Print notebookId={notebookId} /> : null}
    </>
  );
}

function Print({ notebookId = "" }: { notebookId?: string }) {
  const { has } = usePlan();
  if (has("print")) return <a href={`/api/notes/print?notebook=${notebookId}`}>Print</a>;
  return (
    <Can permission="billing:manage">
      <a href="/team/billing">Upgrade to print</a>
    </Can>
  );
}

function NewNote({ onAdd }: { onAdd(text: string): Promise<boolean> }) {
  const { text, write, elsewhere } = useDraft();
  const [isSending, setSending] = useState(false);

  async function send() {
    setSending(true);
    if (await onAdd(text)) write("");
    setSending(false);
  }

  return (
    <>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          if (!isSending) void send();
        }}
      >
        <input
          aria-label="New note"
          placeholder="Write a note for your team"
          value={text}
          onChange={(event) => write(event.target.value)}
          maxLength={MAX_NOTE_LENGTH}
          required
        />
        <button type="submit" className="primary">
          Add
        </button>
      </form>
      {elsewhere.map(({ id, name }) => (
        <p key={id} role="status" className="quiet">
          Your unsent note is kept in {name}.
        </p>
      ))}
    </>
  );
}
