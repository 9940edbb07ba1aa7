import { type ReactNode, useState } from "react";
import type { Member } from "../../client/index.ts";
import { MAX_BULK_MEMBERS } from "../../contract/bulk.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { deferred } from "../ui/deferred.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import type { BulkProps } from "./bulk.tsx";

const BulkChange = deferred<BulkProps>(async () => (await import("./bulk.tsx")).BulkChange);

interface Selection {
  /** For a member's row. */
  box(member: Member): ReactNode;
  /** What can be done with those who are ticked. */
  bar: ReactNode;
  /** For someone who is gone, and has no row to untick. */
  drop(member: Member): void;
}

/** A selection outlasts a search, so that people can be picked from several. `shown` are those in the table. */
export function useSelection(shown: Member[] = []): Selection {
  const { access, can } = useWorkspace();
  const { open } = useDialog();
  const [picked, setPicked] = useState<Member[]>([]);
  const ids = picked.map((member) => member.user_id);
  const mayChange = ({ role }: Member): boolean => can("members:write") && access.manageable_roles.includes(role);
  const offered = shown.filter(mayChange);
  const add = (more: Member[]): void =>
    setPicked([...picked, ...more.filter(({ user_id: id }) => !ids.includes(id))].slice(0, MAX_BULK_MEMBERS));
  const drop = ({ user_id: id }: Member): void => setPicked((all) => all.filter((each) => each.user_id !== id));
  const clear = (): void => setPicked([]);
  const guests = picked.filter((member) => member.guest).length;
  const ask = (action: BulkProps["action"]) => () =>
    open(<BulkChange action={action} userIds={ids} guests={guests} onDone={clear} />);
  return {
    drop,
    box: (member) =>
      offered.length > 0 && (
        <input
          type="checkbox"
          className="row-box"
          aria-label={t("Select {name}", { name: member.name })}
          disabled={!mayChange(member)}
          checked={ids.includes(member.user_id)}
          onChange={({ target }) => (target.checked ? add([member]) : drop(member))}
        />
      ),
    bar: ids.length > 0 && (
      <div className="toolbar selection">
        <span role="status">
          {ids.length === MAX_BULK_MEMBERS
            ? t("{count, number} selected, the most at one time", { count: ids.length })
            : t("{count, number} selected", { count: ids.length })}
        </span>
        <QuietButton onClick={() => add(offered)}>{t("Select all shown")}</QuietButton>
        <QuietButton onClick={clear}>{t("Clear")}</QuietButton>
        <QuietButton onClick={ask("set_role")}>{t("Change roles")}</QuietButton>
        <QuietButton onClick={ask("remove")}>{t("Remove selected")}</QuietButton>
      </div>
    ),
  };
}
