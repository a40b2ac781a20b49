import * as bargauge from "@grafana/grafana-foundation-sdk/bargauge";
import * as common from "@grafana/grafana-foundation-sdk/common";
import {
  type DynamicConfigValue,
  FieldColorBuilder,
  FieldColorModeId,
} from "@grafana/grafana-foundation-sdk/dashboard";
import * as stat from "@grafana/grafana-foundation-sdk/stat";
import * as table from "@grafana/grafana-foundation-sdk/table";
import * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";
import type { Filter, Source } from "./queries.ts";

export type Unit = "currencyUSD" | "short" | "percentunit" | "s" | "ms" | "bytes" | "ops" | "dateTimeAsIso";

export type PanelBuilder = bargauge.PanelBuilder | stat.PanelBuilder | table.PanelBuilder | timeseries.PanelBuilder;

interface Panel {
  readonly title: string;
  readonly description: string;
  readonly source: Source;
  readonly unit: Unit;
  /** Out of 24. */
  readonly width?: number;
}

function describe<Built extends PanelBuilder>(builder: Built, panel: Panel, width: number, height: number): Built {
  builder
    .title(panel.title)
    .description(panel.description)
    .datasource(panel.source.datasource)
    .targets(panel.source.targets)
    .unit(panel.unit)
    .span(panel.width ?? width)
    .height(height);
  return builder;
}

/** One figure. */
export const figure = (panel: Panel): stat.PanelBuilder =>
  describe(new stat.PanelBuilder(), panel, 6, 4)
    .graphMode(common.BigValueGraphMode.None)
    .colorMode(common.BigValueColorMode.None)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(["lastNotNull"]));

/** A bar for each series of an instant query. */
export const ranking = (panel: Panel): bargauge.PanelBuilder =>
  describe(new bargauge.PanelBuilder(), panel, 6, 9)
    .orientation(common.VizOrientation.Horizontal)
    .displayMode(common.BarGaugeDisplayMode.Basic)
    .colorScheme(new FieldColorBuilder().mode(FieldColorModeId.PaletteClassic))
    .min(0)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(["lastNotNull"]));

export const lines = (panel: Panel): timeseries.PanelBuilder =>
  describe(new timeseries.PanelBuilder(), panel, 12, 8)
    .colorScheme(new FieldColorBuilder().mode(FieldColorModeId.PaletteClassic))
    .axisSoftMin(0)
    .tooltip(
      new common.VizTooltipOptionsBuilder().mode(common.TooltipDisplayMode.Multi).sort(common.SortOrder.Descending),
    )
    .legend(
      new common.VizLegendOptionsBuilder()
        .showLegend(true)
        .displayMode(common.LegendDisplayMode.List)
        .placement(common.LegendPlacement.Bottom),
    );

/** Amounts per interval. An interval is an hour or more, and so a whole number of the totals' quarter hours. */
export const bars = (panel: Panel): timeseries.PanelBuilder =>
  lines(panel)
    .interval("1h")
    .maxDataPoints(40)
    .drawStyle(common.GraphDrawStyle.Bars)
    .barAlignment(common.BarAlignment.After)
    .fillOpacity(80)
    .stacking(new common.StackingConfigBuilder().mode(common.StackingMode.Normal));

export const inUnit = (unit: Unit): DynamicConfigValue[] => [{ id: "unit", value: unit }];

/** Makes a cell open a dashboard with one variable set to the cell's value, and the others and the range kept. */
export function drillDown(uid: string, title: string, filter: Filter, kept: readonly Filter[]): DynamicConfigValue[] {
  const carried = ["postgres", ...kept.filter((name) => name !== filter)].map((name) => `\${${name}:queryparam}`);
  const query = [`\${__url_time_range}`, ...carried, `var-${filter}=\${__value.raw:percentencode}`];
  return [{ id: "links", value: [{ title, url: `/d/spanledger-${uid}?${query.join("&")}` }] }];
}

/** `unit` is that of the numbers in every column that `columns` does not give another. */
export function rows(panel: Panel, columns: Record<string, DynamicConfigValue[]> = {}): table.PanelBuilder {
  const builder = describe(new table.PanelBuilder(), panel, 12, 9);
  // On the panel as a whole, a unit would also be put on names that look like numbers.
  builder.unit("none").overrideByFieldType("number", inUnit(panel.unit));
  for (const [name, properties] of Object.entries(columns)) builder.overrideByName(name, properties);
  return builder;
}
