import { useEffect, useState } from "react";
import { Can, useSession } from "rolecall/react";
import { Share } from "rolecall/react/team";
import { Ask } from "./ask.tsx";
import { Notes } from "./notes.tsx";
import { useApi } from "./use-api.ts";

interface Notebook {
  /** The team's own notes have none. */
  id?: string;
  name: string;
}

const NO_ACCESS = <p>You have no access to this workspace’s notes. Choose another.</p>;

/** The key drops one workspace's notes when the person switches to another. */
export function Notebooks() {
  const { user, workspace } = useSession().state;
  return workspace ? <WorkspaceNotebooks key={workspace.id} /> : user && NO_ACCESS;
}

function WorkspaceNotebooks() {
  const { state, can } = useSession();
  const { call, problem } = useApi();
  const [listed, setListed] = useState<Notebook[]>();
  const [chosenId, choose] = useState<string>();
  // The state is new whenever the session has been read again, as after a refusal.
  useEffect(() => void (state.user && call<Notebook[]>("GET", "/notebooks").then(setListed)), [call, state]);

  const notebooks: Notebook[] = [...(can("notes:read") ? [{ name: "Team" }] : []), ...(listed ?? [])];
  const open = notebooks.find(({ id }) => id === chosenId) ?? notebooks[0];
  return (
    <>
      <div className="notebooks">
        {notebooks.map(({ id, name }) => (
          <button key={id ?? ""} type="button" aria-pressed={id === open?.id} onClick={() => choose(id)}>
            {name}
          </button>
        ))}
        {open?.id && (
          <Can permission="workspace:access" resource={`notebook:${open.id}`}>
            <Share resource={`notebook:${open.id}`} className="share">
              Share notebook
            </Share>
          </Can>
        )}
      </div>
      {problem && <p role="alert">{problem}</p>}
      {open ? <Notes key={open.id} notebookId={open.id} /> : listed && NO_ACCESS}
      {open?.id && (
        <Can permission="members:write">
          <InviteGuest key={open.id} notebookId={open.id} />
        </Can>
      )}
      <Can permission="notes:write">
        <Ask<Notebook>
          path="/notebooks"
          field="name"
          label="Notebook name"
          action="Create notebook"
          onDone={(made) => {
            setListed([...(listed ?? []), made]);
            choose(made.id);
          }}
        />
      </Can>
    </>
  );
}

function InviteGuest({ notebookId }: { notebookId: string }) {
  const [invited, setInvited] = useState<{ email: string }>();
  const path = `/notebooks/${notebookId}/guests`;
  return (
    <>
      <Ask path={path} field="email" label="Guest’s email" action="Invite guest" onDone={setInvited} />
      {invited && <p role="status">{invited.email} is invited to this notebook only.</p>}
    </>
  );
}
