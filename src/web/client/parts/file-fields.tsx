import type { VNode } from "preact";
import { Input, More, Select } from "../ui/form.tsx";

export const FILE_OPTIONS = ["date_order", "decimal"];

export const FileInput = ({ hint }: { hint: string }): VNode => (
  <Input label="File" name="file" type="file" hint={hint} required wide />
);

/** For a file that does not settle these by itself. The server says when that is so. */
export const FileOptions = (): VNode => (
  <More title="Dates and decimals">
    <Select
      label="03/04/2026 is"
      name="date_order"
      options={[
        ["", "As the file shows"],
        ["dmy", "3 April"],
        ["mdy", "March 4"],
      ]}
    />
    <Select
      label="Decimal mark"
      name="decimal"
      options={[
        ["", "As the file shows"],
        ["point", "Point"],
        ["comma", "Comma"],
      ]}
    />
  </More>
);
