import { Text } from "@radix-ui/themes";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useId, useState } from "react";
import type { GroupMember } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { addressOf } from "../members/address.ts";
import { Loaded } from "../ui/feedback.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { RadioCard } from "../ui/radio-card.tsx";
import { EVERYONE, SubjectCell } from "./names.tsx";

/** Of people, and of groups. More would push a dialog's buttons off the screen. */
const OFFERED = 3;

interface SubjectChoiceProps {
  legend: string;
  chosen: GroupMember | undefined;
  /** A subject that is not offered. */
  except?: string;
  onChange(chosen: GroupMember): void;
}

/** Picks a person, a group or everyone. */
export function SubjectChoice({ legend, chosen, except, onChange }: SubjectChoiceProps): ReactNode {
  const { workspace, api, can } = useWorkspace();
  const [q, setQ] = useState("");
  const name = useId();
  const sees = can("members:read");
  const found = useQuery({
    queryKey: [workspace.id, "subjects", q],
    async queryFn(): Promise<{ subjects: GroupMember[]; more: number }> {
      if (!sees) return { subjects: [], more: 0 };
      const [people, groups] = await Promise.all([
        api.members.list({ q, limit: OFFERED }),
        api.groups.list({ q, limit: OFFERED }),
      ]);
      const subjects = [
        ...people.data.map((each) => ({ subject: `user:${each.user_id}`, name: each.name, email: addressOf(each) })),
        ...groups.data.map(({ id, name }) => ({ subject: `group:${id}`, name, email: null })),
      ];
      return { subjects, more: people.meta.total + groups.meta.total - subjects.length };
    },
    placeholderData: keepPreviousData,
  });

  function choices(subjects: GroupMember[]): ReactNode {
    const isEveryoneOffered = except === undefined && t("Everyone").toLowerCase().includes(q.toLowerCase());
    const offered = [...subjects, ...(isEveryoneOffered ? [EVERYONE] : [])].filter(({ subject }) => subject !== except);
    // Whoever is picked stays in sight, whatever is searched for next.
    if (chosen && !offered.some(({ subject }) => subject === chosen.subject)) offered.unshift(chosen);
    if (offered.length === 0) return <Text color="gray">{t("Nobody matches.")}</Text>;
    return offered.map((each) => (
      <RadioCard
        key={each.subject}
        isCompact
        name={name}
        value={each.subject}
        checked={chosen?.subject === each.subject}
        onChange={() => onChange(each)}
      >
        <SubjectCell of={each} />
      </RadioCard>
    ));
  }

  const more = found.data?.more ?? 0;
  return (
    <fieldset className="field">
      <legend>{legend}</legend>
      {sees && <SearchBox label={t("Search people and groups")} onSearch={setQ} />}
      <Loaded query={found}>{({ subjects }) => choices(subjects)}</Loaded>
      <Text color="gray" size="2">
        {more > 0 && t("And {more, number} more. Search to find them.", { more })}
        {!sees && t("You cannot see this workspace’s people or groups. Ask an admin to share it with one of them.")}
      </Text>
    </fieldset>
  );
}
