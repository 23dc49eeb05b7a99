-- The five nations whose customers ordered the most in 1997.
SELECT n_name AS nation, COUNT(*) AS orders, SUM(o_totalprice) AS revenue
FROM tpch_test.orders
JOIN tpch_test.customer ON c_custkey = o_custkey
JOIN tpch_test.nation ON n_nationkey = c_nationkey
WHERE o_orderdate >= '1997-01-01' AND o_orderdate < '1998-01-01'
GROUP BY n_name
ORDER BY revenue DESC
LIMIT 5
