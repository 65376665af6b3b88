// One purchase order. pdf.py gives its content as JSON, with every figure already written as text.
#let order = json(bytes(sys.inputs.content))
#let grey = rgb("#5a6675")
#let small(body) = text(size: 8pt, fill: grey, body)
#let stacked(..parts) = parts.pos().filter(part => part not in ("", none)).join(linebreak())
#let quiet(value, prefix: "") = if value != "" { small(prefix + value) }
#let party(title, name, ..rest) = stacked(small(title), strong(name), ..rest)

#set document(title: "Purchase order " + order.order_id, author: order.buyer, date: none)
#set page(
  paper: if order.paper == "letter" { "us-letter" } else { "a4" },
  margin: 18mm,
  footer: context small[#order.order_id #h(1fr) Page #counter(page).display("1 of 1", both: true)],
)
#set text(font: ("Noto Sans", "Arial", "DejaVu Sans", "Liberation Sans"), size: 9pt, ligatures: false)
// A long code has no place to break, and would run into the next column.
#show regex("[!-~]{30,}"): long => long.text.clusters().map(box).join()

#grid(
  columns: (1fr, auto),
  align: (left, right),
  text(size: 18pt, weight: "bold")[Purchase order],
  stacked(strong(order.order_id), order.date, order.revision),
)
#if order.status != "" { block(inset: 8pt, width: 100%, stroke: rgb("#b42318"), strong(order.status)) }
#v(4mm)
#grid(
  columns: (1fr, 1fr, 1fr),
  gutter: 6mm,
  party("Supplier", order.supplier, order.address, order.email, quiet(order.supplier_id, prefix: "No. ")),
  party("Buyer", order.buyer, order.buyer_address),
  stacked(
    if order.deliver_to != "" { stacked(small("Deliver to"), order.deliver_to) },
    if order.terms != "" { stacked(small("Payment"), order.terms) },
  ),
)
#v(4mm)
#set table.cell(breakable: false)
#table(
  columns: (auto, 1.1fr, 2.4fr, auto, auto, auto, auto),
  align: (right, left, left, right, right, right, right),
  stroke: (x, y) => (bottom: 0.4pt + rgb("#c8cfd8")),
  inset: (x: 4pt, y: 5pt),
  table.header(..("", "Item", "Description", "Quantity", "Unit price", "Amount", "Due").map(strong)),
  ..order.lines.enumerate(start: 1).map(((number, line)) => (
    small(str(number)),
    {
      show regex("[!-~]{15,}"): long => long.text.clusters().map(box).join()
      stacked(line.sku, quiet(line.supplier_sku, prefix: "Your code: "))
    },
    line.name,
    stacked((line.quantity + " " + line.unit).trim(), quiet(line.packs), if line.change != "" { strong(line.change) }),
    line.price,
    line.amount,
    line.due,
  )).flatten(),
  table.cell(colspan: 5, strong("Total before tax and delivery, " + order.currency)),
  strong(order.total),
  [],
)
Please quote #order.order_id on your confirmation, delivery note and invoice.

#order.note
