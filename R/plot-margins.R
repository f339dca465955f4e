# A panel whose legend and numbers at risk are in its margins, where they can cover nothing.

margin_text <- 0.85

# Opens the `frame`, and calls `draw()`. `key` has arguments of legend(), or is NULL. `at_risk`
# takes the axis's ticks and gives a matrix of text with named rows, or is NULL.
keyed_panel <- function(frame, parameters, key, draw, at_risk = NULL) {
  margins <- graphics::par("mar")
  asked <- utils::modifyList(frame, parameters)
  key_lines <- ceiling(length(key$legend) / key_columns(key$legend)) * margin_text + 0.6
  title_line <- y_title_line(asked)
  keyed <- pmax(margins, c(0, title_line + 1.1, key_lines + 2 * !is.null(asked$main), 0))
  whole <- if (!is.null(at_risk)) pmax(keyed, c(table_margins(at_risk(pretty(frame$x))), 0, 0))
  has_table <- !is.null(whole) && has_room(whole)
  key$ncol <- if (!is.null(key)) key_columns(key$legend)
  graphics::par(mar = if (has_table) whole else if (has_room(keyed)) keyed else margins)
  on.exit(restore_margins(margins))
  open_panel(replace(parameters, c("main", "ylab"), ""), frame)
  draw()
  draw_title(asked["ylab"], title_line, parameters, ".lab")
  draw_title(list(main = asked$main), key_lines + 0.6, parameters, ".main")
  draw_key(key)
  if (has_table) {
    draw_at_risk(at_risk, graphics::axTicks(1))
  }
}

# The user's `parameters` with this `suffix`, such as `cex.lab`, style it.
draw_title <- function(title, line, parameters, suffix) {
  styles <- parameters[endsWith(as.character(names(parameters)), suffix)]
  if (!isFALSE(parameters[["ann"]])) {
    do.call(graphics::title, c(title, line = line, styles), quote = TRUE)
  }
}

line_inches <- function() graphics::par("csi") * graphics::par("mex")

# Clear of the ticks' labels, which lie flat.
y_title_line <- function(frame) {
  limits <- range(if (is.null(frame$ylim)) frame$y else frame$ylim)
  ticks <- if (any(grepl("y", frame$log)) && isTRUE(limits[1] > 0)) {
    grDevices::axisTicks(grDevices::extendrange(log10(limits), f = 0.04), log = TRUE)
  } else {
    pretty(limits)
  }
  width <- max(graphics::strwidth(format(ticks), "inches")) / line_inches()
  max(graphics::par("mgp")[1], graphics::par("mgp")[2] + width + 0.5)
}

text_inches <- function(text) max(graphics::strwidth(text, "inches", margin_text))

key_columns <- function(labels) {
  widths <- graphics::strwidth(labels, "inches", margin_text) + 3.4 * line_inches()
  if (sum(widths) <= graphics::par("pin")[1]) {
    return(max(length(labels), 1))
  }
  most <- max(1, floor(graphics::par("pin")[1] / max(widths)))
  ceiling(length(labels) / ceiling(length(labels) / most))
}

has_room <- function(margins) {
  all(c(sum(margins[c(2, 4)]), sum(margins[c(1, 3)])) * line_inches() < 0.7 * graphics::par("fin"))
}

# The lines that the numbers at risk need below and to the left.
table_margins <- function(table) {
  below <- graphics::par("mgp")[1] + 1.7 + margin_text * (nrow(table) + (nrow(table) > 1))
  c(below, (text_inches(rownames(table)) + text_inches(table) / 2) / line_inches() + 1)
}

draw_key <- function(key) {
  if (!is.null(key)) {
    key$legend <- paste0(key$legend, "  ")
    key$text.width <- NA
    do.call(graphics::legend, c(
      list(graphics::grconvertX(0.5, "npc"), graphics::grconvertY(1, "npc")), key,
      list(xjust = 0.5, yjust = 0, bty = "n", xpd = NA, cex = margin_text, seg.len = 2.6)
    ))
  }
}

draw_at_risk <- function(at_risk, ticks) {
  gap <- min(abs(diff(graphics::grconvertX(ticks, "user", "inches"))), Inf)
  table <- at_risk(ticks)
  shown <- seq(1, length(ticks), 1 + floor((text_inches(table) + 0.08) / gap))
  ticks <- ticks[shown]
  table <- table[, shown, drop = FALSE]
  has_heading <- nrow(table) > 1
  lines <- graphics::par("mgp")[1] + 1.2 + margin_text * (seq_len(nrow(table)) - !has_heading)
  edge <- graphics::grconvertX(ticks[1], "user", "inches") - text_inches(table[, 1]) / 2 - 0.1
  edge <- graphics::grconvertX(edge, "inches", "user")
  write <- function(text, line, at, ...) {
    graphics::mtext(text, 1, line, at = at, cex = margin_text * graphics::par("cex"), ...)
  }
  write(c(table), lines, rep(ticks, each = nrow(table)))
  write(rownames(table), lines, edge, adj = 1, font = 1 + !has_heading)
  if (has_heading) {
    write("At risk", lines[1] - margin_text, edge, adj = 1, font = 2)
  }
}

# The coordinates are stretched to the restored region, so that lines() still adds to the picture.
restore_margins <- function(margins) {
  drawn <- graphics::par("plt", "usr")
  graphics::par(mar = margins)
  stretch <- function(k) {
    moved <- graphics::par("plt")[k] - drawn$plt[k[1]]
    drawn$usr[k[1]] + moved * diff(drawn$usr[k]) / diff(drawn$plt[k])
  }
  graphics::par(usr = c(stretch(1:2), stretch(3:4)))
}
