-- What earlier orders still owe, by creditor and due date.
SELECT due_on, kind, source, round(sum(amount), 6) AS amount, round(sum(interest), 6) AS interest
FROM plan.debts
WHERE date = $day AND revision = $revision
GROUP BY ALL
ORDER BY ALL
