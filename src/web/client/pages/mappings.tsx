import type { VNode } from "preact";
import type { MappingList, Unmapped } from "../api/answers.ts";
import { useApi } from "../api/use-api.ts";
import { count, longDay, plural } from "../format.ts";
import { AllClear } from "../parts/all-clear.tsx";
import { GroupLink, Text } from "../parts/columns.tsx";
import { Cost, costText } from "../parts/cost.tsx";
import { FILE_OPTIONS, FileInput, FileOptions } from "../parts/file-fields.tsx";
import { ImportOpener } from "../parts/import-opener.tsx";
import { useManyTenants } from "../parts/tenants.ts";
import { go, usePlace } from "../state/router.ts";
import { useCaller } from "../state/session.ts";
import { Archived, Async, Card, Empty } from "../ui/blocks.tsx";
import { Form, Input, Picker } from "../ui/form.tsx";
import { Pager, Table } from "../ui/table.tsx";

const PATH = "/api/v1/mappings";

type Mapping = MappingList["mappings"][number];

const FIELDS: Record<Mapping["field"], string> = {
  user_id: "User",
  project_id: "Project",
  actor_id: "Key or actor",
  service: "Service",
  tenant_id: "Tenant",
};

export function ImportMappings({ primary }: { primary?: boolean }): VNode {
  const place = usePlace();
  const { isPlatform } = useCaller();
  return (
    <ImportOpener
      text="Import mappings"
      title="Import mappings"
      class={primary ? "primary" : undefined}
      path={PATH}
      read={(entries) => ({
        query: entries.pick(["from", ...(isPlatform ? ["tenant_id"] : []), ...FILE_OPTIONS]),
        body: entries.file("file"),
      })}
    >
      <FileInput hint="A CSV file or workbook with a user_id, project_id, actor_id, service or tenant_id, and a column for each tag, such as team. The columns from and until date a row." />
      <Input
        label="First day"
        name="from"
        type="date"
        hint="For rows with no date. Leave it empty to tag all past calls too."
      />
      {isPlatform && (
        <Input label="Tenant" name="tenant_id" initial={place.tenant.tenant_id} placeholder="All tenants" />
      )}
      <FileOptions />
    </ImportOpener>
  );
}

/** A phone has no room for the columns of dates. */
const dated = ({ value, from, until }: Mapping): VNode => (
  <>
    <Text value={value} />
    {from && <small class="phone-only">From {longDay(from)}</small>}
    {until && <small class="phone-only">Until {longDay(until)}</small>}
  </>
);

export function MappingsPage(): VNode {
  const place = usePlace();
  const { isAdmin, seesAll } = useCaller();
  const owner = place.get("owner");
  const list = useApi<MappingList>(PATH, { ...place.tenant, owner, page: place.page, limit: 50 });
  const empty = owner ? (
    <Empty title="No mapping has this id" />
  ) : (
    <Empty title="No mappings yet">
      Import a table such as user_id,team, and every report, budget and statement can go by team.
    </Empty>
  );
  return (
    <Card
      title="Mappings in force"
      note={`A span's own tag wins, then a user's mapping, then a project's. Days are in ${list.data?.time_zone ?? "the books' time zone"}.`}
      actions={isAdmin && <ImportMappings primary />}
    >
      <Form
        inline
        submit="Find"
        resetOn={owner ?? ""}
        onSubmit={async (entries) => go(place.with({ owner: entries.text("owner") }))}
      >
        <Input label="Id of a user, project or other owner" name="owner" initial={owner} wide />
      </Form>
      <Async of={list}>
        {({ mappings, pagination }) => (
          <>
            <Table<Mapping>
              label="Mappings"
              rows={mappings}
              columns={[
                { label: "Owner", cell: (one) => one.owner },
                { label: "Kind", minor: true, cell: (one) => FIELDS[one.field] },
                { label: "Tag", cell: (one) => one.tag },
                { label: "Value", cell: dated },
                { label: "From", minor: true, cell: ({ from }) => (from ? longDay(from) : "–") },
                { label: "Until", minor: true, cell: ({ until }) => (until ? longDay(until) : "–") },
                seesAll && { label: "Tenant", minor: true, cell: (one) => one.tenant_id ?? "All" },
                { label: "Import", minor: true, numeric: true, cell: (one) => String(one.import_id) },
              ]}
              empty={empty}
            />
            <Pager of={pagination} />
          </>
        )}
      </Async>
    </Card>
  );
}

export function UnmappedPage(): VNode {
  const place = usePlace();
  const { isAdmin, seesAll } = useCaller();
  const manyTenants = useManyTenants();
  const by = place.get("by") ?? "user_id";
  const tags = useApi<MappingList>(PATH, { ...place.tenant, limit: 1 }).data?.tags ?? [];
  const query = { ...place.query, tag: place.get("tag"), by, page: place.page, limit: 50 };
  const answer = useApi<Unmapped>(`${PATH}/unmapped`, query);
  const tag = place.get("tag") ?? answer.data?.tag ?? "team";
  const total = answer.data?.total;
  const cost = total && total.cost_usd !== null ? `, costing ${costText(total)}` : "";
  const actions = (
    <>
      <Picker
        label="Tag"
        value={tag}
        options={tags.map((one) => [one, one])}
        onChange={(one) => go(place.with({ tag: one }))}
      />
      <Picker
        label="Owner"
        value={by}
        options={Object.entries(FIELDS)}
        onChange={(one) => go(place.with({ by: one }))}
      />
      {isAdmin && <ImportMappings primary />}
    </>
  );
  return (
    <Card
      title={`Calls with no ${tag}`}
      note={
        total && total.calls > 0 ? `${plural(total.calls, "call")}${cost}. The dearest owners come first.` : undefined
      }
      actions={actions}
    >
      <Async of={answer}>
        {({ unmapped, pagination, archived_before, by: field }) => {
          const name = ({ owner, tenant_id }: Unmapped["unmapped"][number]): VNode => (
            <GroupLink
              field={field}
              noun={FIELDS[field].toLowerCase()}
              value={owner}
              to={place
                .narrowed({ [field]: owner, [`tag.${tag}`]: null })
                .at("calls", manyTenants === false ? {} : { tenant_id })}
            />
          );
          return (
            <>
              <Archived before={archived_before} />
              <Table<Unmapped["unmapped"][number]>
                label="Unmapped spend"
                rows={unmapped}
                columns={[
                  { label: FIELDS[field], cell: name },
                  seesAll && field !== "tenant_id" && { label: "Tenant", minor: true, cell: (one) => one.tenant_id },
                  { label: "Calls", numeric: true, cell: (one) => count(one.calls) },
                  { label: "Cost", numeric: true, cell: (one) => <Cost of={one} /> },
                ]}
                empty={<AllClear title="Nothing is unmapped">No call of this period lacks a {tag}.</AllClear>}
              />
              <Pager of={pagination} />
            </>
          );
        }}
      </Async>
    </Card>
  );
}
